//! Makes programs from CLIF text, through either compiler's module.

use bursar::Triple;
use cranelift_codegen::ir::{ExternalName, Function, GlobalValueData, UserExternalName};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable, SetError};
use cranelift_module::{FuncId, Linkage, Module, ModuleResult, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use std::path::Path;
use std::process::Command;

pub const X86_64: &str = "x86_64";
pub const AARCH64: &str = "aarch64";

/// The targets whose tools this machine has.
pub fn targets() -> impl Iterator<Item = &'static str> {
    [X86_64, AARCH64].into_iter().filter(|target| bursar_testing::can_link(target))
}

/// `settings` are shared ones or the target's, written as in a CLIF file: `is_pic opt_level=speed`.
pub fn isa(target: &str, settings: &str) -> OwnedTargetIsa {
    let triple: Triple = format!("{target}-unknown-linux-gnu").parse().unwrap();
    let (mut shared, mut own) = (settings::builder(), isa::lookup(triple).unwrap());
    for setting in settings.split_whitespace() {
        let (name, value) = setting.split_once('=').unwrap_or((setting, "true"));
        match shared.set(name, value) {
            Err(SetError::BadName(_)) => own.set(name, value).unwrap(),
            outcome => outcome.unwrap(),
        }
    }
    own.finish(settings::Flags::new(shared)).unwrap()
}

pub fn object_module(target: &str, settings: &str) -> ObjectModule {
    let builder = ObjectBuilder::new(isa(target, settings), "test", default_libcall_names());
    ObjectModule::new(builder.unwrap())
}

pub fn parse(text: &str) -> Function {
    cranelift_reader::parse_functions(text).unwrap_or_else(|e| panic!("{e}:\n{text}")).remove(0)
}

/// Defines a function under its `%name`. The names that it uses are imported, unless the module has
/// them.
#[expect(clippy::result_large_err, reason = "the error is Cranelift's")]
pub fn define(module: &mut impl Module, linkage: Linkage, text: &str) -> ModuleResult<FuncId> {
    let mut context = module.make_context();
    context.func = parse(text);
    let function = &mut context.func;
    let own = function.name.to_string();
    let id = module.declare_function(&own[1..], linkage, &function.signature)?;
    let written = |name: &ExternalName| name.display(None).to_string().split_off(1);
    for callee in function.dfg.ext_funcs.keys() {
        let data = &function.dfg.ext_funcs[callee];
        let signature = &function.dfg.signatures[data.signature];
        let id = module.declare_function(&written(&data.name), Linkage::Import, signature)?;
        let name = function.declare_imported_user_function(UserExternalName::new(0, id.as_u32()));
        function.dfg.ext_funcs[callee].name = ExternalName::user(name);
    }
    for global in function.global_values.keys() {
        let mut data = function.global_values[global].clone();
        if let GlobalValueData::Symbol { name, .. } = &mut data {
            let id = module.declare_data(&written(name), Linkage::Import, false, false)?;
            let user = UserExternalName::new(1, id.as_u32());
            *name = ExternalName::user(function.declare_imported_user_function(user));
        }
        function.global_values[global] = data;
    }
    module.define_function(id, &mut context)?;
    Ok(id)
}

/// Runs the target's C compiler in `directory`. It must say nothing.
pub fn cc(target: &str, directory: &Path, arguments: &str) {
    let mut cc = Command::new(if target == X86_64 { "cc" } else { "aarch64-linux-gnu-gcc" });
    let output = cc.args(arguments.split_whitespace()).current_dir(directory).output().unwrap();
    assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
}

/// Runs `directory/a.out`, and gives its status and all that it prints.
pub fn run(target: &str, directory: &Path) -> (Option<i32>, String) {
    let runner = if target == X86_64 { "" } else { "qemu-aarch64 -L /usr/aarch64-linux-gnu" };
    let mut command = Command::new("env");
    command.args(runner.split_whitespace()).arg("./a.out").current_dir(directory);
    let output = command.output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
}
