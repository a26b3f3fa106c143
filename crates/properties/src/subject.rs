//! A grammar with the tables under test, and the comparisons made on them.

use crate::cover::Checker;
use crate::dice::Dice;
use crate::trees::Catalogue;
use crate::{Failure, Property, grammars};
use arbitrary::Unstructured;
use bursar_gen::decompose::every_form;
use bursar_gen::engine::{Engine as _, TableEngine, Tile};
use bursar_gen::oracle::Oracle;
use bursar_gen::{Engine, Error, Grammar, Options, Selector};
use bursar_grammar::model::{Id, Model};
use bursar_grammar::source::FileId;
use bursar_runtime::{Features, Tables};
use std::collections::BTreeSet;

/// The state budget of a drawn grammar. Many diverge, and those should cost little.
pub const STATES: usize = 200;
pub const DRAWN: &str = "drawn.ron";

/// A grammar and the tables that are meant to be its.
#[derive(Clone)]
pub struct Subject {
    selector: Selector,
    tables: Tables,
    catalogue: Catalogue,
}

/// What the cases that passed have exercised.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    /// Trees drawn.
    pub trees: usize,
    /// Those that some nonterminal derives.
    pub covered: usize,
    /// The position of each rule that is in some cover from the tables.
    pub rules: BTreeSet<usize>,
    /// Every cover from the tables, end to end.
    pub tiles: Vec<Tile>,
}

impl Subject {
    /// A given grammar.
    pub fn new(selector: Selector) -> Self {
        let catalogue = Catalogue::new(selector.grammar().model());
        Self { tables: selector.tables().clone(), selector, catalogue }
    }

    /// A random grammar; `None` if its tables pass the budget.
    pub fn draw(input: &mut Unstructured<'_>) -> Result<Option<Self>, Failure> {
        let options = Options::new().engine(Engine::Tables).max_states(STATES);
        Self::parse(&grammars::draw(&mut Dice(input)), &options)
    }

    /// A random grammar under a random engine, which half the time is `tables`, plain or decomposed.
    pub(crate) fn draw_with_engine(input: &mut Unstructured<'_>) -> Result<Option<Self>, Failure> {
        let dice = &mut Dice(input);
        if dice.one_in(2) {
            let options = draw_options(dice);
            return Self::parse(&grammars::draw(dice), &options);
        }
        let form = dice.one_in(3).then(|| dice.below(1 << 8));
        Ok(Self::draw(input)?.map(|plain| match form {
            Some(form) => plain.with_tables(
                every_form(plain.tables())
                    .into_iter()
                    .cycle()
                    .nth(form)
                    .unwrap_or(plain.tables.clone()),
            ),
            None => plain,
        }))
    }

    pub(crate) fn parse(text: &str, options: &Options) -> Result<Option<Self>, Failure> {
        let grammar = Grammar::parse(DRAWN, text).map_err(Error::from);
        let built = grammar.and_then(|grammar| Selector::build(&grammar, options));
        Ok(within_budget(built, text)?.map(Self::new))
    }

    pub(crate) fn engine(&self) -> Engine {
        self.selector.engine()
    }

    /// The grammar, to build other selectors from.
    pub fn grammar(&self) -> &Grammar {
        self.selector.grammar()
    }

    /// The grammar.
    pub fn model(&self) -> &Model {
        self.selector.grammar().model()
    }

    /// The tables under test.
    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    /// The same grammar with other tables, to show that the checks notice.
    #[must_use]
    pub fn with_tables(&self, tables: Tables) -> Self {
        Self { tables, ..self.clone() }
    }

    /// Checks [`Property::Reproducible`], reading the grammar's text afresh.
    pub fn check_rebuild(&self) -> Result<(), Failure> {
        let (sources, file) = (&self.model().sources, FileId::default());
        let again = Grammar::parse(sources.path(file), sources.text(file))
            .map_err(Error::from)
            .and_then(|grammar| Selector::build(&grammar, &Options::new()));
        let problem = match again {
            Err(error) => error.to_string(),
            Ok(again) if *again.tables() != self.tables => "the tables differ".to_owned(),
            Ok(again) if again.to_rust() != self.selector.to_rust() => {
                "the Rust differs".to_owned()
            }
            Ok(_) => return Ok(()),
        };
        Err(self.failure(Property::Reproducible, &problem))
    }

    /// Draws CPU features and trees, and checks [`Property::LeastCost`] and
    /// [`Property::ValidCover`] for every term and every nonterminal.
    pub fn check_trees(&self, input: &mut Unstructured<'_>) -> Result<Tally, Failure> {
        let (model, dice) = (self.model(), &mut Dice(input));
        let on = model.features.ids().filter(|_| !dice.one_in(3));
        let features = Features::from_bits(on.fold(0, |bits, feature| bits | 1 << feature.0));
        let (terms, roots) = self.catalogue.draw(model, dice);
        let checker = Checker { model, terms: &terms, features };
        let mut tables = TableEngine::new(&self.tables, features);
        let mut naive = Oracle::new(model, features);
        tables.label(&terms);
        naive.label(&terms);

        let mut tally = Tally { trees: roots.len(), ..Tally::default() };
        for term in terms.ids() {
            let mut covered = false;
            for goal in model.nonterminals.ids() {
                let fail = |property, problem: String| {
                    let (tree, goal) = (terms.show(model, term), model.nonterminals.name(goal));
                    let case =
                        format!("`{tree}` as `{goal}`, with features {:#b}", features.bits());
                    Err(self.failure(property, &format!("{problem}\nfor {case}")))
                };
                let (cost, least) = (tables.cost(term, goal), naive.cost(term, goal));
                if cost != least {
                    let problem = format!("the tables give {cost:?}, the naive engine {least:?}");
                    return fail(Property::LeastCost, problem);
                }
                let covers = [tables.cover(&terms, term, goal), naive.cover(&terms, term, goal)];
                for (engine, cover) in ["tables", "naive"].into_iter().zip(&covers) {
                    let sum = cover.as_ref().map(|tiles| checker.cost(tiles, (term, goal)));
                    let problem = match sum.transpose() {
                        Ok(sum) if sum == least => continue,
                        Ok(sum) => format!("the tiles add up to {sum:?}, not {least:?}"),
                        Err(problem) => problem,
                    };
                    return fail(Property::ValidCover, format!("engine `{engine}`: {problem}"));
                }
                tally.tiles.extend(covers[0].iter().flatten());
                covered |= least.is_some();
                tally.rules.extend(covers[0].iter().flatten().map(|tile| tile.rule.index()));
            }
            tally.covered += roots.iter().filter(|&&root| covered && root == term).count();
        }
        Ok(tally)
    }

    /// A drawn grammar is in no file, so its text goes with the message.
    pub(crate) fn failure(&self, property: Property, problem: &str) -> Failure {
        let (sources, file) = (&self.model().sources, FileId::default());
        let path = sources.path(file).to_string_lossy();
        let grammar = if path == DRAWN { sources.text(file) } else { &path };
        Failure::new(property, format!("{problem}\nunder engine `{}`, in {grammar}", self.engine()))
    }
}

/// Any form of an engine that builds no states ahead. Most caches fill within a few nodes.
pub fn draw_options(dice: &mut Dice<'_, '_>) -> Options {
    let options = Options::new();
    match dice.below(6) {
        0 => options.engine(Engine::Lazy),
        1 | 2 => options.engine(Engine::Lazy).cache_bytes(dice.among([0, 300, 1000, 3000])),
        3 | 4 => options.parts(1 + dice.below(12)),
        _ => options.engine(Engine::Naive),
    }
}

/// `None` for a grammar that passes a budget; any other error is a failure.
pub fn within_budget<T>(built: Result<T, Error>, text: &str) -> Result<Option<T>, Failure> {
    match built {
        Ok(built) => Ok(Some(built)),
        Err(Error::Budget(_)) => Ok(None),
        Err(error) => Err(Failure::new(Property::Accepted, format!("{error}\n{text}"))),
    }
}
