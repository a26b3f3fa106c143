//! What the tables of any engine are built from.

use crate::normalise::production::Production;
use crate::options::Options;
use bursar_grammar::model::Model;
use bursar_runtime::rewrites::Rewrites;

pub struct Input<'a> {
    pub model: &'a Model,
    pub productions: &'a [Production],
    /// By rule, for as many as it has: the rule's text, if that is known from an earlier build.
    pub texts: &'a [Option<&'a str>],
    pub rewrites: &'a Rewrites,
    pub options: &'a Options,
}
