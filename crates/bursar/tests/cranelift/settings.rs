//! Each of Cranelift's settings is followed, or harmless, or refused by name.

use crate::build::{AARCH64, X86_64, define, isa, object_module, parse};
use bursar::{BursarModule, CompiledFunction, Compiler, Options, OptionsError};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::Opcode;
use cranelift_module::{Linkage, Module};

fn options(target: &str, settings: &str) -> Options {
    Options::from_isa(&*isa(target, settings)).unwrap().assembly(true)
}

fn compile(options: &Options, body: &str) -> CompiledFunction {
    let text = format!("function %f(i64, i32, f64) -> f64 {{\n{body}\n}}");
    let text = text.replace("entry:", "block0(v0: i64, v1: i32, v2: f64):");
    Compiler::new(options).unwrap().compile(&parse(&text)).unwrap()
}

fn count(options: &Options, body: &str, word: &str) -> usize {
    compile(options, body).assembly().unwrap().matches(word).count()
}

const EMPTY: &str = "entry:\nreturn v2";
const FUSED: &str = "entry:\nv3 = fma v2, v2, v2\nreturn v3";

#[test]
fn the_manual_names_every_setting() {
    let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/clif.md");
    let manual = std::fs::read_to_string(manual).unwrap();
    for isa in [X86_64, AARCH64].map(|target| isa(target, "")) {
        for setting in isa.flags().iter().chain(isa.isa_flags()) {
            let name = setting.name;
            assert!(name.starts_with("has_") || manual.contains(&format!("`{name}`")), "{name}");
        }
    }
}

#[test]
fn only_settings_that_would_change_behaviour_are_refused() {
    for (target, settings) in [
        (X86_64, "enable_nan_canonicalization"),
        (X86_64, "enable_pinned_reg"),
        (X86_64, "tls_model=macho"),
        (X86_64, "libcall_call_conv=windows_fastcall"),
        (X86_64, "log2_min_function_alignment=13"),
        (X86_64, "probestack_size_log2=3 enable_probestack"),
        (AARCH64, "sign_return_address_with_bkey sign_return_address"),
    ] {
        let name = settings.split(['=', ' ']).next().unwrap();
        let refused = Options::from_isa(&*isa(target, settings)).unwrap_err();
        assert!(
            matches!(&refused, OptionsError::Setting(one) if one.starts_with(name)),
            "{refused}"
        );
    }
    for target in [X86_64, AARCH64] {
        let defaults = isa(target, "");
        for setting in defaults.flags().iter().chain(defaults.isa_flags()) {
            let Some(on) = setting.as_bool() else { continue };
            let accepted = Options::from_isa(&*isa(target, &format!("{}={}", setting.name, !on)));
            let is_refused =
                matches!(setting.name, "enable_nan_canonicalization" | "enable_pinned_reg");
            assert_eq!(accepted.is_err(), is_refused, "{}", setting.name);
        }
    }
}

#[test]
fn a_function_has_the_larger_alignment() {
    for (log2, expected) in [(0, [16, 4]), (3, [16, 8]), (12, [4096; 2])] {
        let settings = format!("log2_min_function_alignment={log2}");
        let found = [X86_64, AARCH64].map(|target| compile(&options(target, &settings), EMPTY));
        assert_eq!(found.map(|compiled| compiled.alignment()), expected);
    }
}

#[test]
fn probes_go_by_the_size_of_the_guard() {
    let body = "ss0 = explicit_slot 1000\nentry:\nv3 = stack_addr.i64 ss0\nstore v3, v0\nreturn v2";
    for (target, step) in [(X86_64, "subq $64, %rsp"), (AARCH64, "sub sp, sp, #64")] {
        for (log2, expected) in [(6, 1), (12, 0), (255, 0)] {
            let options =
                options(target, &format!("enable_probestack probestack_size_log2={log2}"));
            assert_eq!(count(&options, body, step), expected, "{target} {log2}");
        }
    }
}

#[test]
fn colocated_libcalls_are_called_directly() {
    for (settings, expected) in [
        ("", Reloc::Abs8),
        ("is_pic", Reloc::X86GOTPCRel4),
        ("use_colocated_libcalls", Reloc::X86CallPCRel4),
        ("is_pic use_colocated_libcalls", Reloc::X86CallPCRel4),
    ] {
        assert_eq!(compile(&options(X86_64, settings), FUSED).relocations()[0].kind, expected);
    }
}

#[test]
fn barriers_follow_guards_unless_cranelifts_settings_leave_them_out() {
    let body = "entry:\nv3 = fneg v2\nv4 = select_spectre_guard v1, v2, v3
        br_table v1, block1, [block2]\nblock1:\nreturn v4\nblock2:\nreturn v3";
    assert_eq!(count(&options(AARCH64, ""), body, "csdb"), 0);
    assert_eq!(count(&options(AARCH64, "use_csdb"), body, "csdb"), 2);
    assert_eq!(count(&Options::new(AARCH64.parse().unwrap()).assembly(true), body, "csdb"), 2);
}

#[test]
fn a_leaf_signs_its_return_address_only_if_all_must() {
    for (settings, expected) in [("", 0), ("sign_return_address_all", 1)] {
        let options = options(AARCH64, &format!("sign_return_address {settings}"));
        assert_eq!(count(&options, EMPTY, "paciasp"), expected);
    }
}

#[test]
fn fma_needs_avx_and_a_cpu_takes_the_place_of_features() {
    assert_eq!(count(&options(X86_64, "has_fma"), FUSED, "vfmadd"), 0);
    let both = options(X86_64, "has_avx has_fma");
    assert_eq!(count(&both, FUSED, "vfmadd"), 1);
    assert_eq!(count(&both.cpu("x86-64-v2"), FUSED, "vfmadd"), 0);

    let body = "entry:\nv3 = atomic_rmw.i32 add v0, v1\nreturn v2";
    let newer = options(AARCH64, "has_lse use_bti");
    assert_eq!(["ldaddal", "bti c"].map(|word| count(&newer, body, word)), [1, 1]);
    let older = newer.cpu("armv8-a");
    assert_eq!(["ldaddal", "bti c"].map(|word| count(&older, body, word)), [0, 1]);
}

#[test]
fn blocks_and_edges_are_those_of_the_machine_code() {
    let body = "entry:\njump block1
        block1:\nv3 = load.i32 v0\nbrif v3, block1, block2\nblock2:\nreturn v2";
    assert_eq!(compile(&options(AARCH64, ""), body).blocks(), []);
    // The entry block has no bytes. Then come a load and a branch, and a return.
    let compiled = compile(&options(AARCH64, "machine_code_cfg_info"), body);
    assert_eq!((compiled.blocks(), compiled.edges()), (&[0, 8][..], &[(0, 0), (0, 8)][..]));
    // A prologue of four bytes.
    let compiled = compile(&options(X86_64, "machine_code_cfg_info"), body);
    let &[0, 4, last] = compiled.blocks() else { panic!("{:?}", compiled.blocks()) };
    assert_eq!(compiled.edges(), [(0, 4), (4, 4), (4, last)]);
    assert_eq!(compiled.code()[last as usize..], [0x5d, 0xc3]);
}

#[test]
fn the_optimiser_keeps_every_load_without_alias_analysis() {
    let text = "function %f(i64) -> i64 {
        block0(v0: i64):\nv1 = load.i64 v0\nv2 = load.i64 v0\nv3 = imul v1, v2\nreturn v3\n}";
    for (settings, expected) in [("", 1), ("enable_alias_analysis=false", 2)] {
        let module = object_module(X86_64, &format!("opt_level=speed {settings}"));
        let mut module = BursarModule::new(module).unwrap();
        define(&mut module, Linkage::Export, text).unwrap();
        assert_eq!(module.compiled_function().unwrap().traps().len(), expected);
    }
}

#[test]
fn the_optimiser_hoists_only_with_licm() {
    let text = "function %f(i64) {\nblock0(v0: i64):\njump block1
        block1:\nv1 = imul v0, v0\nstore v1, v0\njump block1\n}";
    for (settings, expected) in [("", true), ("enable_licm=false", false)] {
        let module = object_module(X86_64, &format!("opt_level=speed {settings}"));
        let mut module = BursarModule::new(module).unwrap();
        let mut context = module.make_context();
        context.func = parse(text);
        let id = module.declare_anonymous_function(&context.func.signature).unwrap();
        module.define_function(id, &mut context).unwrap();
        let (dfg, layout) = (&context.func.dfg, &context.func.layout);
        let mut entry = layout.block_insts(layout.entry_block().unwrap());
        assert_eq!(entry.any(|inst| dfg.insts[inst].opcode() == Opcode::Imul), expected);
    }
}
