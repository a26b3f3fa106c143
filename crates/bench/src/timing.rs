//! Clocks, and what to make of repeated readings.

pub use crate::gauge::spread;
use cranelift_codegen::timing::{self, Pass, Profiler};
use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;
use std::time::Instant;

/// The seconds that some work takes, and its result.
pub fn time<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = std::hint::black_box(work());
    (start.elapsed().as_secs_f64(), result)
}

/// Adds up the time in Cranelift's "VCode lowering" pass. Its own report has only milliseconds.
#[derive(Clone, Default)]
pub struct LoweringClock(Rc<Cell<f64>>);

struct Running(Instant, LoweringClock);

impl LoweringClock {
    pub fn install() -> Self {
        let clock = Self::default();
        timing::set_thread_profiler(Box::new(clock.clone()));
        clock
    }

    /// The seconds since the last reading.
    pub fn take(&self) -> f64 {
        self.0.take()
    }
}

impl Profiler for LoweringClock {
    fn start_pass(&self, pass: Pass) -> Box<dyn Any> {
        if pass == Pass::vcode_lower {
            Box::new(Running(Instant::now(), self.clone()))
        } else {
            Box::new(())
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.1.0.set(self.1.0.get() + self.0.elapsed().as_secs_f64());
    }
}
