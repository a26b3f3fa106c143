//! Puts measured tables into a Markdown page.
//!
//! Invariant: a table stands between `<!-- NAME -->` and the next `<!-- end -->`, and nothing else
//! in the page changes.

use crate::Result;
use std::fs;
use std::path::Path;

/// `tables` has each one's name and text.
pub fn update(path: &Path, tables: &[(&str, &str)]) -> Result<()> {
    let mut page =
        fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
    for (name, table) in tables {
        let marker = format!("<!-- {name} -->\n");
        let missing = || format!("{} has no place for the table `{name}`", path.display());
        let start = page.find(&marker).ok_or_else(missing)? + marker.len();
        let length = page[start..].find("<!-- end -->").ok_or_else(missing)?;
        page.replace_range(start..start + length, &format!("\n{table}\n"));
    }
    Ok(fs::write(path, page)?)
}
