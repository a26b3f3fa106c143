//! Linker symbols: a compact reference for instructions, and their names.

use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{
    ExternalName, FuncRef, Function, GlobalValue, GlobalValueData, KnownSymbol, LibCall,
    UserFuncName,
};

const FUNCTION: u32 = 0;
const GLOBAL: u32 = 1;
const LIBCALL: u32 = 2;

/// A symbol that the current function refers to: its kind in the low two bits, then its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol(u32);

impl Symbol {
    pub(crate) fn function(function: FuncRef) -> Self {
        Self(function.as_u32() << 2 | FUNCTION)
    }

    /// The global value must be a symbol.
    pub(crate) fn global(global: GlobalValue) -> Self {
        Self(global.as_u32() << 2 | GLOBAL)
    }

    /// A function of the C library or the run-time system.
    pub fn libcall(libcall: LibCall) -> Self {
        let index = LibCall::all_libcalls().iter().position(|&other| other == libcall);
        Self((index.expect("every libcall is listed") as u32) << 2 | LIBCALL)
    }

    /// The constant of a node that stands for it.
    pub(crate) fn value(self) -> i64 {
        self.0.into()
    }

    /// The symbol that a node's constant stands for.
    #[inline]
    pub fn new(value: i64) -> Self {
        Self(value as u32)
    }

    pub(crate) fn resolve(self, function: &Function) -> ExternalName {
        let index = self.0 as usize >> 2;
        match self.0 & 3 {
            FUNCTION => function.dfg.ext_funcs[FuncRef::new(index)].name.clone(),
            GLOBAL => match &function.global_values[GlobalValue::new(index)] {
                GlobalValueData::Symbol { name, .. } => name.clone(),
                other => unreachable!("`{other}` is not a symbol"),
            },
            _ => ExternalName::LibCall(LibCall::all_libcalls()[index]),
        }
    }
}

/// The linker's name for a function: `%name` gives `name`, and `u0:1` stays as it is.
pub fn function_name(function: &Function) -> String {
    match &function.name {
        UserFuncName::Testcase(name) => String::from_utf8_lossy(name.raw()).into_owned(),
        UserFuncName::User(name) => name.to_string(),
    }
}

/// The linker's name for a symbol that `function` refers to. A libcall has its C name.
pub fn symbol_name(function: &Function, name: &ExternalName) -> String {
    let fixed = match name {
        ExternalName::TestCase(name) => return String::from_utf8_lossy(name.raw()).into_owned(),
        ExternalName::User(name) => {
            let declared = function.params.user_named_funcs().get(*name);
            return declared.map_or_else(|| name.to_string(), ToString::to_string);
        }
        ExternalName::KnownSymbol(KnownSymbol::ElfGlobalOffsetTable) => "_GLOBAL_OFFSET_TABLE_",
        ExternalName::KnownSymbol(KnownSymbol::CoffTlsIndex) => "_tls_index",
        ExternalName::LibCall(libcall) => match libcall {
            LibCall::CeilF32 => "ceilf",
            LibCall::CeilF64 => "ceil",
            LibCall::FloorF32 => "floorf",
            LibCall::FloorF64 => "floor",
            LibCall::TruncF32 => "truncf",
            LibCall::TruncF64 => "trunc",
            LibCall::NearestF32 => "nearbyintf",
            LibCall::NearestF64 => "nearbyint",
            LibCall::FmaF32 => "fmaf",
            LibCall::FmaF64 => "fma",
            LibCall::Memcpy => "memcpy",
            LibCall::Memset => "memset",
            LibCall::Memmove => "memmove",
            LibCall::Memcmp => "memcmp",
            LibCall::ElfTlsGetAddr => "__tls_get_addr",
            LibCall::ElfTlsGetOffset => "__tls_get_offset",
            LibCall::Probestack => "__cranelift_probestack",
            LibCall::X86Pshufb => "__cranelift_x86_pshufb",
        },
    };
    fixed.to_owned()
}

/// A name as the GNU assembler reads it: in quotes unless it is a plain identifier.
pub fn quoted(name: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    if name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(plain) {
        return name.to_owned();
    }
    let escaped = name.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, "?");
    format!("\"{escaped}\"")
}
