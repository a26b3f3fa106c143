//! From a CLIF function to instructions over virtual registers, as a client of the graph layer.
//!
//! [`adaptor`] describes the function to that layer, in the [`operators`] of `clif.ron`. The layer
//! cuts it into trees and runs the grammar's rules, which append to a [`Code`]. [`client`] takes the
//! blocks and edges, [`lower`] builds the instructions that are several nodes, and [`calls`] places
//! arguments and results.

mod adaptor;
mod calls;
mod client;
mod lower;
mod operators;
mod state;

use crate::code::Code;
use crate::definitions::Definitions;
use crate::error::ErrorKind;
use crate::isa::Isa;
use crate::legalise::{self, Origins};
use crate::settings::Settings;
use adaptor::Adaptor;
use bursar_runtime::graph::{GraphTiler, Place, Record};
use bursar_runtime::{Cause, SelectError};
use client::Located;
use cranelift_codegen::ir::entities::AnyEntity;
use cranelift_codegen::ir::{Block, Function, Inst, Value};
use operators::Operators;
use state::{Lowering, Scratch};
use std::convert::Infallible;
use std::marker::PhantomData;

pub struct Selector<I> {
    operators: Operators,
    tiler: GraphTiler<'static>,
    scratch: Scratch,
    pub definitions: Definitions,
    /// Where the last function's instructions came from, if it was narrowed.
    pub origins: Option<Origins>,
    target: PhantomData<I>,
}

impl<I: Isa> Selector<I> {
    pub fn new(settings: &Settings) -> Self {
        let tiler = GraphTiler::with_features(I::tables(), settings.features);
        Self {
            operators: Operators::new(I::tables(), settings),
            tiler: tiler
                .registers(I::SCRATCH_REGISTERS)
                .split_critical_edges()
                .predicates(I::holds),
            scratch: Scratch::new(settings),
            definitions: Definitions::default(),
            origins: None,
            target: PhantomData,
        }
    }

    /// Gives back the memory that grows with a function.
    pub fn release(&mut self) {
        self.tiler.shrink();
    }

    pub fn set_recording(&mut self, on: bool) {
        self.tiler.set_recording(on);
    }

    pub fn record(&self) -> Record<'_, 'static> {
        self.tiler.record()
    }

    /// Most functions need no narrowing, so that is tried only once selection has failed.
    pub fn select(
        &mut self,
        function: &Function,
        code: &mut Code<I::Inst>,
    ) -> Result<(), ErrorKind> {
        self.origins = None;
        match self.select_narrow(function, code) {
            Err(_) if legalise::is_needed(function) => {
                let (narrowed, origins) = legalise::narrow(function)?;
                let (outcome, origins) =
                    (self.select_narrow(&narrowed, code), self.origins.insert(origins));
                outcome.map_err(|error| error.moved(function, |inst| origins.of(inst)))
            }
            outcome => outcome,
        }
    }

    fn select_narrow(
        &mut self,
        function: &Function,
        code: &mut Code<I::Inst>,
    ) -> Result<(), ErrorKind> {
        let Self { operators, tiler, scratch, definitions, .. } = self;
        let adaptor = Adaptor::<I>::new(function, operators, definitions);
        let mut lowering = Lowering::<I>::new(function, operators, definitions, scratch, code);
        let outcome = tiler.select(&adaptor, Located(I::Rules::default()), &mut lowering);
        if let Some(error) = adaptor.into_error().or(lowering.error.take()) {
            return Err(error);
        }
        outcome.map_err(|error| translate::<I>(function, &operators.settings, &error))?;
        lowering.end_block();
        code.finish();
        Ok(())
    }
}

#[cold]
fn translate<I: Isa>(
    function: &Function,
    settings: &Settings,
    error: &SelectError<Place, Infallible>,
) -> ErrorKind {
    let entity = match error.node() {
        Place::Inst(inst) => AnyEntity::Inst(Inst::from_u32(inst.index() as u32)),
        Place::Block(block) => Block::from_u32(block.index() as u32).into(),
        Place::Value(value) => Value::from_u32(value.index() as u32).into(),
        _ => AnyEntity::Function,
    };
    match (entity, error.cause(), error.operator()) {
        (AnyEntity::Inst(inst), _, Some(operator)) => {
            ErrorKind::no_rule(function, inst, I::tables().operator_name(operator).to_owned())
        }
        // What is wrong with the signature says more than what is wrong with one parameter.
        (AnyEntity::Value(value), ..) => {
            let own = calls::locate::<I>(
                &function.signature,
                settings,
                &mut <_>::default(),
                AnyEntity::Function,
            );
            own.err().unwrap_or_else(|| operators::unsupported(&function.dfg, value))
        }
        (entity, Cause::Malformed, _) => ErrorKind::Invalid { entity, message: error.to_string() },
        _ => ErrorKind::Internal(error.to_string()),
    }
}
