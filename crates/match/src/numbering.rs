//! Dense numbers that do not depend on hashing.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// Numbers values from 0 as they first appear.
pub type Numbering<T> = IndexSet<T, FxBuildHasher>;
