//! Links the command so that it starts quickly: on a small grammar, starting is half of `bursar gen`.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let setting = |name: &str| env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    let is_static = setting("FEATURE").contains("crt-static");
    if setting("OS") != "linux" || setting("ENV") != "gnu" || is_static {
        return;
    }
    // At a fixed address, as GCC is, the 20,000 pointers in Cranelift's tables need no relocating.
    println!("cargo::rustc-link-arg-bins=-no-pie");
    // With the unwinder inside, there is one library fewer to load.
    if env::var("HOST") == env::var("TARGET") && has_static_unwinder() {
        println!("cargo::rustc-link-lib=static:+whole-archive,-bundle=gcc_eh");
    }
}

/// Whether the default linker is in use, and has the archive.
fn has_static_unwinder() -> bool {
    let Ok(output) = Command::new("cc").arg("-print-file-name=libgcc_eh.a").output() else {
        return false;
    };
    let path = String::from_utf8_lossy(&output.stdout);
    env::var_os("RUSTC_LINKER").is_none() && Path::new(path.trim()).is_absolute()
}
