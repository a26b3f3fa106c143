//! From Cranelift's settings to [`Options`].
//!
//! Each setting is followed, or changes nothing that the code means, or is refused. All are listed
//! here, so one that a later Cranelift adds is refused until someone has decided.

use crate::options::{Allocator, Options, OptionsError};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::settings::{
    self, Flags, LibcallCallConv, RegallocAlgorithm, TlsModel, Value,
};
use target_lexicon::Architecture;

/// The stack pointer moves by at least this power of two, so a smaller guard can be missed.
const SMALLEST_GUARD: u8 = 4;
/// No frame is as large as this one.
const LARGEST_GUARD: u8 = 30;
/// A page, which is all that every loader keeps.
const LARGEST_ALIGNMENT: u8 = 12;

impl Options {
    /// The target, CPU features and settings of one of Cranelift's back ends. A setting that bursar
    /// cannot follow is an error if it would change what the code does. The optimisation level is
    /// for the caller to act on.
    pub fn from_isa(isa: &dyn TargetIsa) -> Result<Self, OptionsError> {
        let mut options = Self::new(isa.triple().clone()).cranelift_flags(isa.flags())?;
        let mut flags = isa.isa_flags();
        flags.retain(|flag| flag.as_bool() != Some(false));
        let is_set = |name| flags.iter().any(|flag| flag.name == name);
        options.settings.speculation_barriers = is_set("use_csdb");
        for flag in &flags {
            match flag.name {
                "use_csdb" => {}
                "use_bti" => options.features.push("bti".to_owned()),
                "sign_return_address" => options.features.push(flag.name.to_owned()),
                "sign_return_address_all" | "sign_return_address_with_bkey"
                    if !is_set("sign_return_address") => {}
                // Every function that has a frame signs.
                "sign_return_address_all" => options.settings.frame_pointers = true,
                // These instructions work on AVX's registers, which the system may not have enabled.
                "has_fma" if !is_set("has_avx") => {}
                name => {
                    options.offered.push(name.strip_prefix("has_").ok_or_else(|| refuse(flag))?)
                }
            }
        }
        Ok(options)
    }

    /// The part of [`Options::from_isa`] that follows the settings which all targets share.
    #[doc(hidden)]
    pub fn cranelift_flags(mut self, flags: &Flags) -> Result<Self, OptionsError> {
        let defaults = Flags::new(settings::builder());
        for (flag, default) in flags.iter().zip(defaults.iter()) {
            if !is_accepted(flag.name, flags) && flag.value_string() != default.value_string() {
                return Err(refuse(&flag));
            }
        }
        if flags.regalloc_algorithm() == RegallocAlgorithm::SinglePass {
            self.allocator = Allocator::Fast;
        }
        self.verify = flags.enable_verifier();
        (self.alias_analysis, self.licm) = (flags.enable_alias_analysis(), flags.enable_licm());

        let own = &mut self.settings;
        own.check_allocation = flags.regalloc_checker();
        own.absolute = !flags.is_pic();
        own.colocated_libcalls = flags.use_colocated_libcalls();
        own.llvm_extensions = flags.enable_llvm_abi_extensions();
        // On x86-64 Cranelift gives every function a frame, whatever the setting.
        own.frame_pointers =
            flags.preserve_frame_pointers() || self.triple.architecture == Architecture::X86_64;
        own.unwind = flags.unwind_info();
        own.blocks = flags.machine_code_cfg_info();
        own.alignment_log2 = flags.log2_min_function_alignment();
        let guard = flags.probestack_size_log2().min(LARGEST_GUARD);
        own.probe = flags.enable_probestack().then_some(1 << guard);
        Ok(self)
    }
}

fn refuse(flag: &Value) -> OptionsError {
    OptionsError::Setting(flag.to_string())
}

/// Whether a shared setting may have its value, if that is not the default.
fn is_accepted(name: &str, flags: &Flags) -> bool {
    match name {
        // These are followed.
        "regalloc_algorithm"
        | "regalloc_checker"
        | "opt_level"
        | "enable_alias_analysis"
        | "enable_licm"
        | "enable_verifier"
        | "is_pic"
        | "use_colocated_libcalls"
        | "enable_llvm_abi_extensions"
        | "preserve_frame_pointers"
        | "unwind_info"
        | "machine_code_cfg_info"
        | "enable_probestack" => true,
        "probestack_size_log2" => {
            !flags.enable_probestack() || flags.probestack_size_log2() >= SMALLEST_GUARD
        }
        "log2_min_function_alignment" => flags.log2_min_function_alignment() <= LARGEST_ALIGNMENT,
        // These ask for what is always done.
        "tls_model" => flags.tls_model() == TlsModel::ElfGd,
        "libcall_call_conv" => {
            matches!(flags.libcall_call_conv(), LibcallCallConv::SystemV | LibcallCallConv::Fast)
        }
        "probestack_strategy" | "enable_multi_ret_implicit_sret" => true,
        // These concern front ends, debugging Cranelift, or what is refused where it is used.
        "enable_heap_access_spectre_mitigation"
        | "enable_table_access_spectre_mitigation"
        | "regalloc_verbose_logs"
        | "enable_incremental_compilation_cache_checks"
        | "bb_padding_log2_minus_one"
        | "stack_switch_model"
        | "enable_compact_unwind_abi" => true,
        _ => false,
    }
}
