//! Finds the `bursar` command, for the figures that are those of a whole process.

use crate::Result;
use std::env;
use std::path::PathBuf;

/// If there is none, says that `part` is left out.
pub fn find(part: &str) -> Result<Option<PathBuf>> {
    let beside = env::current_exe()?.with_file_name("bursar");
    let program = env::var_os("BURSAR").map(PathBuf::from).or(beside.is_file().then_some(beside));
    if program.is_none() {
        println!("{part} is left out: BURSAR is not set, and no `bursar` is beside this");
    }
    Ok(program)
}
