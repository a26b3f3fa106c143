//! The targets, and their CPUs.

use crate::options::{Options, OptionsError};
use bursar_backend::isa::Dwarf;
use bursar_backend::{Backend, Settings};
use bursar_runtime::{Features, Tables};
use object::elf;
use target_lexicon::{Aarch64Architecture, Architecture, BinaryFormat, PointerWidth, Triple};

pub struct Target {
    pub backend: fn(Settings) -> Box<dyn Backend>,
    pub tables: &'static Tables,
    pub grammar: &'static [(&'static str, &'static str)],
    pub object: object::Architecture,
    pub dwarf: Dwarf,
    /// The type of an ELF property, and its bit for each feature that a loader must know of.
    properties: (u32, &'static [(&'static str, u32)]),
    /// Fills the gaps between functions; running into it traps.
    pub padding: u8,
    cpus: &'static [(&'static str, &'static [&'static str])],
    /// Whether this machine has a feature.
    detect: fn(&str) -> bool,
}

static X86_64: Target = Target {
    backend: bursar_x86_64::backend,
    tables: &bursar_x86_64::TABLES,
    grammar: bursar_grammars::X86_64_FILES,
    object: object::Architecture::X86_64,
    dwarf: bursar_x86_64::DWARF,
    properties: (elf::GNU_PROPERTY_X86_FEATURE_1_AND, &[]),
    padding: 0xcc,
    cpus: &[
        ("x86-64", &[]),
        ("x86-64-v2", &["sse41", "popcnt", "cmpxchg16b"]),
        ("x86-64-v3", &["sse41", "popcnt", "lzcnt", "bmi1", "bmi2", "avx", "fma", "cmpxchg16b"]),
        ("x86-64-v4", &["sse41", "popcnt", "lzcnt", "bmi1", "bmi2", "avx", "fma", "cmpxchg16b"]),
    ],
    detect: detect_x86,
};

#[cfg(target_arch = "x86_64")]
fn detect_x86(feature: &str) -> bool {
    match feature {
        "sse41" => is_x86_feature_detected!("sse4.1"),
        "popcnt" => is_x86_feature_detected!("popcnt"),
        "lzcnt" => is_x86_feature_detected!("lzcnt"),
        "bmi1" => is_x86_feature_detected!("bmi1"),
        "bmi2" => is_x86_feature_detected!("bmi2"),
        "cmpxchg16b" => is_x86_feature_detected!("cmpxchg16b"),
        "avx" => is_x86_feature_detected!("avx"),
        "fma" => is_x86_feature_detected!("fma"),
        _ => false,
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn detect_x86(_: &str) -> bool {
    false
}

static AARCH64: Target = Target {
    backend: bursar_aarch64::backend,
    tables: &bursar_aarch64::TABLES,
    grammar: bursar_grammars::AARCH64_FILES,
    object: object::Architecture::Aarch64,
    dwarf: bursar_aarch64::DWARF,
    properties: (
        elf::GNU_PROPERTY_AARCH64_FEATURE_1_AND,
        &[
            ("bti", elf::GNU_PROPERTY_AARCH64_FEATURE_1_BTI),
            ("sign_return_address", elf::GNU_PROPERTY_AARCH64_FEATURE_1_PAC),
        ],
    ),
    padding: 0,
    cpus: &[("armv8-a", &[]), ("armv8.1-a", &["lse"]), ("armv8.3-a", &["lse", "pauth"])],
    detect: detect_aarch64,
};

/// Landing pads and signing are choices, not abilities, so they are never detected.
#[cfg(target_arch = "aarch64")]
fn detect_aarch64(feature: &str) -> bool {
    match feature {
        "lse" => std::arch::is_aarch64_feature_detected!("lse"),
        "pauth" => std::arch::is_aarch64_feature_detected!("paca"),
        _ => false,
    }
}

#[cfg(not(target_arch = "aarch64"))]
fn detect_aarch64(_: &str) -> bool {
    false
}

impl Target {
    pub fn lookup(triple: &Triple) -> Result<&'static Self, OptionsError> {
        match (triple.architecture, triple.binary_format, triple.pointer_width()) {
            // A bare `x86_64` has no format.
            (
                Architecture::X86_64,
                BinaryFormat::Elf | BinaryFormat::Unknown,
                Ok(PointerWidth::U64),
            ) => Ok(&X86_64),
            (
                Architecture::Aarch64(Aarch64Architecture::Aarch64),
                BinaryFormat::Elf | BinaryFormat::Unknown,
                Ok(PointerWidth::U64),
            ) => Ok(&AARCH64),
            _ => Err(OptionsError::Target(triple.clone())),
        }
    }

    pub fn feature_names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.tables.feature_names()
    }

    /// The features that this machine has.
    pub fn native(&self) -> Features {
        let present = self.feature_names().filter(|name| (self.detect)(name));
        present.filter_map(|name| self.tables.feature(name)).fold(Features::NONE, Features::union)
    }

    /// The type and value of the ELF property that code with these features should carry. A linker
    /// keeps a bit only if all its inputs have it, and a loader then turns the protection on.
    pub fn property(&self, features: Features) -> Option<(u32, u32)> {
        let (kind, bits) = self.properties;
        let has = |name| self.tables.feature(name).is_some_and(|one| features.contains(one));
        let value = bits.iter().filter(|(name, _)| has(name)).fold(0, |all, (_, bit)| all | bit);
        (value != 0).then_some((kind, value))
    }

    pub fn features(&self, options: &Options) -> Result<Features, OptionsError> {
        let (start, level) = match options.cpu.as_deref() {
            None => {
                let offered = options.offered.iter().filter_map(|name| self.tables.feature(name));
                (offered.fold(Features::NONE, Features::union), &[][..])
            }
            Some("native") => (self.native(), &[][..]),
            Some(name) => match self.cpus.iter().find(|(cpu, _)| *cpu == name) {
                Some(&(_, level)) => (Features::NONE, level),
                None => {
                    let known = self.cpus.iter().map(|&(cpu, _)| cpu).chain(["native"]).collect();
                    return Err(OptionsError::Cpu { name: name.to_owned(), known });
                }
            },
        };
        let mut names = level.iter().copied().chain(options.features.iter().map(String::as_str));
        names.try_fold(start, |features, name| match self.tables.feature(name) {
            Some(feature) => Ok(features.union(feature)),
            None => Err(OptionsError::Feature {
                name: name.to_owned(),
                known: self.feature_names().collect(),
            }),
        })
    }
}
