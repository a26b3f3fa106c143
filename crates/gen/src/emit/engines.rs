//! The arrays of the engines that find costs as they label, as statics.

use super::arrays::{array, run};
use bursar_runtime::method::{Method, Parts, Rules, Views};

const CONSTRUCTORS: &str = "    const fn g(members: Run, allowed: Run, slots: u8) -> Group { Group { members, allowed, slots } }
    const fn a(to: u32, slots: [u32; 2], production: u16) -> BaseRule { BaseRule { to, slots, production } }
    const fn c(to: u16, production: u16, conditional: bool) -> Chain {
        Chain { to: Nonterminal::new(to), production, conditional }
    }
    const fn u(symbol: u32, rivals: Run) -> Use { Use { symbol, rivals } }
    const fn v(symbol: u32, margin: i64) -> Rival { Rival { symbol, margin } }
    const fn k(theta: u32, slots: u32, lane: u32, join: u32, width: u32) -> Block { Block { theta, slots, lane, join, width } }
    const fn q(links: Run, stride: u32) -> Slot { Slot { links, stride } }
    const fn j(lane: u32, mu: u32, join: u32, width: u32) -> Link { Link { lane, mu, join, width } }
    const fn m(to: u16, production: u16) -> Matched { Matched { to: Nonterminal::new(to), production } }";

/// Writes what the method needs in scope, and gives its expression.
pub fn write(out: &mut String, method: &Method) -> String {
    put!(out, "    use ::bursar_runtime::method::*;");
    if method.rules().is_some() {
        put!(out, "{CONSTRUCTORS}");
    }
    match method {
        Method::Tables => "Method::Tables".to_owned(),
        Method::Lazy(all, seen) => format!("Method::Lazy({}, {})", rules(all), views(seen)),
        Method::Split(all, cut) => format!("Method::Split({}, {})", rules(all), parts(cut)),
        Method::Naive(all) => format!("Method::Naive({})", rules(all)),
    }
}

/// A block with a static for each array of a struct, and then the struct.
#[derive(Default)]
struct Structure {
    statics: String,
    fields: String,
}

impl Structure {
    fn array<T>(mut self, name: &str, ty: &str, all: &[T], show: impl Fn(&T) -> String) -> Self {
        let upper = name.to_uppercase();
        array(&mut self.statics, &upper, ty, all, show);
        put!(self.fields, "        {name}: Table::Borrowed(&{upper}),");
        self
    }

    fn finish(self, name: &str, numbers: &str) -> String {
        let Self { statics, fields } = self;
        format!("{{\n{statics}    {name} {{\n        {numbers},\n{fields}    }}}}")
    }
}

fn rules(rules: &Rules) -> String {
    Structure::default()
        .array("terminals", "u32", &rules.terminals, u32::to_string)
        .array("groups", "Group", &rules.groups, |g| {
            format!("g({}, {}, {})", run(g.members), run(g.allowed), g.slots)
        })
        .array("members", "u32", &rules.members, u32::to_string)
        .array("base", "BaseRule", &rules.base, |rule| {
            format!("a({}, {:?}, {})", rule.to, rule.slots, rule.production)
        })
        .array("allowed", "u16", &rules.allowed, u16::to_string)
        .array("conversions", "Run", &rules.conversions, |&chains| run(chains))
        .array("chains", "Chain", &rules.chains, |chain| {
            format!("c({}, {}, {})", chain.to.index(), chain.production, chain.conditional)
        })
        .finish("Rules", &format!("symbols: {}", rules.symbols))
}

fn views(views: &Views) -> String {
    Structure::default()
        .array("slots", "[u32; 2]", &views.slots, |slots| format!("{slots:?}"))
        .array("views", "Run", &views.views, |&uses| run(uses))
        .array("uses", "Use", &views.uses, |u| format!("u({}, {})", u.symbol, run(u.rivals)))
        .array("rivals", "Rival", &views.rivals, |r| format!("v({}, {})", r.symbol, r.margin))
        .finish("Views", &format!("cache_bytes: {}", views.cache_bytes))
}

fn parts(parts: &Parts) -> String {
    Structure::default()
        .array("groups", "u32", &parts.groups, u32::to_string)
        .array("blocks", "Block", &parts.blocks, |b| {
            format!("k({}, {}, {}, {}, {})", b.theta, b.slots, b.lane, b.join, b.width)
        })
        .array("slots", "Slot", &parts.slots, |s| format!("q({}, {})", run(s.links), s.stride))
        .array("links", "Link", &parts.links, |link| {
            format!("j({}, {}, {}, {})", link.lane, link.mu, link.join, link.width)
        })
        .array("cells", "u16", &parts.cells, u16::to_string)
        .array("lanes", "u32", &parts.lanes, u32::to_string)
        .array("starts", "u32", &parts.starts, u32::to_string)
        .array("matched", "Matched", &parts.matched, |matched| {
            format!("m({}, {})", matched.to.index(), matched.production)
        })
        .finish("Parts", &format!("count: {}, linear: {}", parts.count, parts.linear))
}
