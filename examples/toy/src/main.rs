//! Compiles the program in the first argument, lists its code and runs it.

mod compile;
mod ir;
mod machine;
mod parse;
mod toy {
    include!(concat!(env!("OUT_DIR"), "/toy.rs"));
}

fn main() -> Result<(), String> {
    let program = std::env::args_os().nth(1).ok_or("usage: toy PROGRAM")?;
    let code = compile::compile(&parse::parse(&program.to_string_lossy())?)?;
    for (position, inst) in code.iter().enumerate() {
        eprintln!("{position}: {inst:?}");
    }
    machine::run(&code);
    Ok(())
}
