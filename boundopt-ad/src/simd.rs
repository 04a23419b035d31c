//! The choice of instruction set, at run time.
//!
//! A kernel's loop vectorises when the compiler knows that its outputs overlap none of its many
//! inputs. It knows that of a `&mut` argument of the very function that has the target feature,
//! and forgets it when the slice travels inside a struct or closure, as dispatch crates pass it.
//! That is the reason for the `unsafe` calls here. No job uses fused multiply-adds, so every
//! instruction set gives the same bits.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering};

static IS_ALLOWED: AtomicBool = AtomicBool::new(true);

/// Allows or forbids instructions beyond the target's baseline, so that a benchmark can measure
/// what they gain. Results do not change.
pub fn allow_wide_instructions(is_allowed: bool) {
    IS_ALLOWED.store(is_allowed, Ordering::Relaxed);
}

/// A loop that writes to `out`. `run` must be `#[inline(always)]`, and so must what it calls.
pub trait Job {
    /// Runs the loop.
    fn run(&self, out: &mut [f64]);
}

/// Runs `job` with the widest instructions that the processor has.
#[inline]
pub fn dispatch<J: Job>(job: &J, out: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if is_wide() {
        // SAFETY: the processor has just been seen to support AVX2.
        return unsafe { with_avx2(job, out) };
    }
    with_baseline(job, out);
}

/// Runs `widest` if the processor has AVX-512, and else `job`. The two must give the same bits.
#[inline]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn dispatch_widest(job: &impl Job, widest: &impl Job, out: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if is_wide() && std::arch::is_x86_feature_detected!("avx512f") {
        #[target_feature(enable = "avx512f")]
        fn run(job: &impl Job, out: &mut [f64]) {
            job.run(out);
        }
        // SAFETY: the processor has just been seen to support AVX-512.
        return unsafe { run(widest, out) };
    }
    dispatch(job, out);
}

/// Whether [`widened`] may be called.
#[inline(always)]
pub(crate) fn is_wide() -> bool {
    #[cfg(target_arch = "x86_64")]
    return IS_ALLOWED.load(Ordering::Relaxed) && std::arch::is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    true
}

/// Runs an `#[inline(always)]` closure that is compiled for wide instructions alone.
#[inline(always)]
pub(crate) fn widened<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        assert!(std::arch::is_x86_feature_detected!("avx2"));
        // SAFETY: the processor has just been seen to support AVX2.
        unsafe { run(work) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<J: Job>(job: &J, out: &mut [f64]) {
    job.run(out);
}

#[inline(never)]
fn with_baseline<J: Job>(job: &J, out: &mut [f64]) {
    job.run(out);
}
