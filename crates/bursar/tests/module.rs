//! The adapter over cranelift-object, and the settings that it takes from a module.

use bursar::{BursarModule, Options, OptionsError, Triple};
use bursar_testing::{Tool, have};
use cranelift_codegen::ir::{ExternalName, UserExternalName};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_module::{DataDescription, Linkage, Module, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use std::process::Command;

fn host(flags: &[(&str, &str)]) -> OwnedTargetIsa {
    let mut builder = settings::builder();
    flags.iter().for_each(|(name, value)| builder.set(name, value).unwrap());
    isa::lookup(Triple::host()).unwrap().finish(settings::Flags::new(builder)).unwrap()
}

const MAIN: &str = "function u0:1() -> i32 system_v {
    gv0 = symbol colocated userextname0
    fn0 = u0:0(i64) -> i32 system_v
block0:
    v0 = symbol_value.i64 gv0
    v1 = call fn0(v0)
    v2 = f64const 0x1.cp2
    v3 = floor v2
    v4 = fcvt_to_sint.i32 v3
    return v4
}";

#[test]
fn an_object_module_links_and_runs() {
    if !have(&[Tool::Cc]) {
        return;
    }
    for (pic, level, link) in [("true", "none", "-pie"), ("false", "speed", "-no-pie")] {
        let builder = ObjectBuilder::new(
            host(&[("is_pic", pic), ("opt_level", level)]),
            "main",
            default_libcall_names(),
        );
        let mut module = BursarModule::new(ObjectModule::new(builder.unwrap())).unwrap();
        let mut context = module.make_context();
        context.func = cranelift_reader::parse_functions(MAIN).unwrap().remove(0);
        let puts = context.func.dfg.signatures.values().next().unwrap();
        module.declare_function("puts", Linkage::Import, puts).unwrap();
        let main =
            module.declare_function("main", Linkage::Export, &context.func.signature).unwrap();

        let (text, mut description) =
            (module.declare_anonymous_data(false, false).unwrap(), DataDescription::new());
        description.define(Box::new(*b"hello\0"));
        module.define_data(text, &description).unwrap();
        let name =
            context.func.declare_imported_user_function(UserExternalName::new(1, text.as_u32()));
        for global in context.func.global_values.values_mut() {
            if let cranelift_codegen::ir::GlobalValueData::Symbol { name: old, .. } = global {
                *old = ExternalName::user(name);
            }
        }
        module.define_function(main, &mut context).unwrap();
        assert!(context.compiled_code().is_none(), "Cranelift compiled it");

        let directory = tempfile::tempdir().unwrap();
        std::fs::write(
            directory.path().join("main.o"),
            module.into_inner().finish().emit().unwrap(),
        )
        .unwrap();
        assert!(
            Command::new("cc")
                .args([link, "main.o", "-lm"])
                .current_dir(&directory)
                .status()
                .unwrap()
                .success()
        );
        let output = Command::new(directory.path().join("a.out")).output().unwrap();
        assert_eq!((output.status.code(), &*output.stdout), (Some(7), &b"hello\n"[..]));
    }
}

#[test]
fn settings_that_would_change_behaviour_are_refused() {
    for (name, value) in [
        ("enable_nan_canonicalization", "true"),
        ("enable_pinned_reg", "true"),
        ("tls_model", "macho"),
        ("libcall_call_conv", "windows_fastcall"),
        ("log2_min_function_alignment", "6"),
    ] {
        let refused = Options::from_isa(&*host(&[(name, value)])).unwrap_err();
        assert!(
            matches!(&refused, OptionsError::Setting(setting) if setting.starts_with(name)),
            "{refused}"
        );
    }
}
