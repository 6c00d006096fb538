//! The benchmarks and the gate, on small inputs.

mod comparisons;
mod gate;
mod programs;
