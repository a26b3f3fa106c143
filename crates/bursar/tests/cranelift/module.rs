//! The adapter over cranelift-object and cranelift-jit.

use crate::build::{AARCH64, X86_64, cc, define, isa, object_module, parse, run, targets};
use bursar::BursarModule;
use bursar_testing::{Tool, have};
use cranelift_codegen::CodegenError;
use cranelift_codegen::binemit::Reloc;
use cranelift_module::{DataDescription, Linkage, Module, ModuleError};
use std::fs;

fn define_text(module: &mut impl Module, name: &str, linkage: Linkage) {
    let (id, mut data) =
        (module.declare_data(name, linkage, false, false).unwrap(), DataDescription::new());
    data.define(Box::new(*b"hello\0"));
    module.define_data(id, &data).unwrap();
}

#[test]
fn an_object_module_links_and_runs() {
    let main = "function %main() -> i32 system_v {
        gv0 = symbol colocated %text
        fn0 = %puts(i64) -> i32 system_v
    block0:
        v0 = symbol_value.i64 gv0
        v1 = call fn0(v0)
        v2 = f64const 0x1.cp2
        v3 = floor v2
        v4 = fcvt_to_sint.i32 v3
        return v4
    }";
    let directory = tempfile::tempdir().unwrap();
    for target in targets() {
        for (settings, link) in [("is_pic", "-pie"), ("opt_level=speed", "-no-pie")] {
            let mut module = BursarModule::new(object_module(target, settings)).unwrap();
            define_text(&mut module, "text", Linkage::Local);
            define(&mut module, Linkage::Export, main).unwrap();
            fs::write(directory.path().join("main.o"), module.finish().emit().unwrap()).unwrap();
            cc(target, directory.path(), &format!("{link} main.o -lm"));
            assert_eq!(run(target, directory.path()), (Some(7), "hello\n".to_owned()));
        }
    }
}

/// Calls its argument with the addresses of some data and of itself.
const CALLER: &str = "function %caller(i64) -> i32 system_v {
    gv0 = symbol colocated %text
    sig0 = (i64, i64) -> i32 system_v
    fn0 = colocated %caller(i64) -> i32 system_v
block0(v0: i64):
    v1 = symbol_value.i64 gv0
    v2 = func_addr.i64 fn0
    v3 = call_indirect sig0, v0(v1, v2)
    return v3
}";

#[test]
fn a_shared_library_shares_its_addresses_and_can_be_unwound() {
    let program = r#"#include <execinfo.h>
        extern const char text[];
        int caller(int (*)(const char *, void *));
        static void *goal;
        static int callback(const char *data, void *function) {
            void *frames[8];
            int is_unwound = backtrace(frames, 8) > 3 && frames[3] == goal;
            return (data == text) + 2 * (function == caller) + 4 * is_unwound;
        }
        int main(void) { return goal = __builtin_return_address(0), caller(callback); }"#;
    let directory = tempfile::tempdir().unwrap();
    let at = directory.path();
    fs::write(at.join("main.c"), program).unwrap();
    for target in targets() {
        let mut module = BursarModule::new(object_module(target, "is_pic")).unwrap();
        define_text(&mut module, "text", Linkage::Export);
        define(&mut module, Linkage::Export, CALLER).unwrap();
        fs::write(at.join("lib.o"), module.finish().emit().unwrap()).unwrap();
        let lld = (target == X86_64 && have(&[Tool::Lld])).then_some("lld");
        for linker in ["bfd"].into_iter().chain(lld) {
            cc(target, at, &format!("-fuse-ld={linker} -shared -Wl,-z,text lib.o -o lib.so"));
            cc(target, at, "-fno-pie -no-pie main.c ./lib.so");
            assert_eq!(run(target, at), (Some(7), String::new()), "{target}, {linker}");
        }
    }
}

#[test]
fn only_a_symbol_that_can_be_preempted_needs_the_got() {
    for (linkage, expected) in [
        (Linkage::Local, Reloc::X86PCRel4),
        (Linkage::Hidden, Reloc::X86PCRel4),
        (Linkage::Export, Reloc::X86GOTPCRel4),
        (Linkage::Preemptible, Reloc::X86GOTPCRel4),
    ] {
        let mut module = BursarModule::new(object_module(X86_64, "is_pic")).unwrap();
        define_text(&mut module, "text", linkage);
        define(&mut module, linkage, CALLER).unwrap();
        let relocations = module.compiled_function().unwrap().relocations();
        assert_eq!(Vec::from_iter(relocations.iter().map(|one| one.kind)), [expected; 2]);
    }
}

#[test]
fn an_object_has_the_sections_that_its_settings_ask_for() {
    for (settings, expected) in
        [("", [true, false]), ("unwind_info=false", [false, false]), ("use_bti", [true, true])]
    {
        let mut module = BursarModule::new(object_module(AARCH64, settings)).unwrap();
        define(&mut module, Linkage::Export, CALLER).unwrap();
        let bytes = module.finish().emit().unwrap();
        let has = |name: &str| bytes.windows(name.len()).any(|window| window == name.as_bytes());
        assert_eq!([".eh_frame", ".note.gnu.property"].map(has), expected, "{settings}");
    }
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
fn a_panic_passes_through_a_jit_function_whose_unwind_data_is_registered() {
    use cranelift_jit::{JITBuilder, JITModule};
    type Callback = extern "C-unwind" fn();
    unsafe extern "C" {
        fn __register_frame(data: *const u8);
    }
    extern "C-unwind" fn callback() {
        std::panic::resume_unwind(Box::new(7));
    }

    let builder = JITBuilder::new(cranelift_module::default_libcall_names()).unwrap();
    let mut module = BursarModule::new(JITModule::new(builder)).unwrap();
    define(&mut module, Linkage::Local, "function %other() {\nblock0:\nreturn\n}").unwrap();
    define_text(&mut module, "text", Linkage::Local);
    let caller = define(&mut module, Linkage::Local, CALLER).unwrap();
    let frames = module.define_unwind_data().unwrap().unwrap();
    assert_eq!(module.define_unwind_data().unwrap(), None);
    module.finalize_definitions().unwrap();
    // SAFETY: the data is an `.eh_frame`, the function takes a callback, and a module that is dropped
    // leaves its memory in place.
    let caller = unsafe {
        __register_frame(module.get_finalized_data(frames).0);
        let address = module.get_finalized_function(caller);
        std::mem::transmute::<*const u8, extern "C-unwind" fn(Callback) -> i32>(address)
    };
    let payload = std::panic::catch_unwind(|| caller(callback)).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&7));
}

#[test]
fn a_verifiers_error_is_the_one_that_cranelift_gives() {
    fn errors(module: &mut impl Module, text: &str) -> String {
        match define(module, Linkage::Export, text) {
            Err(ModuleError::Compilation(CodegenError::Verifier(errors))) => errors.to_string(),
            other => panic!("{other:?}"),
        }
    }
    let mistyped = "function %f(i32) -> i64 {\nblock0(v0: i32):\nreturn v0\n}";
    let frameless = "function %f() -> i64 {\nblock0:\nv0 = get_frame_pointer.i64\nreturn v0\n}";
    for (text, settings) in [(mistyped, ""), (mistyped, "opt_level=speed"), (frameless, "")] {
        let mut module = BursarModule::new(object_module(X86_64, settings)).unwrap();
        assert_eq!(errors(&mut module, text), errors(&mut object_module(X86_64, settings), text));
        assert!(module.compiled_function().is_none());
    }
}

#[test]
fn cranelift_compiles_nothing() {
    let mut module = BursarModule::new(object_module(X86_64, "")).unwrap();
    let mut context = module.make_context();
    context.func = parse("function %f() {\nblock0:\nreturn\n}");
    let id = module.declare_anonymous_function(&context.func.signature).unwrap();
    module.define_function(id, &mut context).unwrap();
    assert!(context.compiled_code().is_none());
    // It has the frame that Cranelift would give it.
    let theirs = context.compile(&*isa(X86_64, ""), &mut Default::default()).unwrap();
    assert_eq!(module.compiled_function().unwrap().code()[0], theirs.code_buffer()[0]);
}
