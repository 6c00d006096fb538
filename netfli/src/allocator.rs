//! The allocator, and its one setting.

use libmimalloc_sys::mi_option_t;

/// Ingest reorders columns at random, and is a tenth or more quicker on the huge pages that this
/// allocator asks for.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay`, for which the bindings have no name: after so many milliseconds, freed
/// memory goes back to the system.
const PURGE_DELAY: mi_option_t = 15;

/// For jobs that free and take the same memory for segment after segment. The system would clear
/// it each time, which costs an ingest a fifteenth of its work. Call it before threads are started.
#[allow(unsafe_code)]
pub(crate) fn keep_freed_memory() {
    // SAFETY: it takes no pointer and checks the option's number, and no other thread runs yet.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, 20_000) }
}

/// For jobs that may be over within milliseconds. Clearing huge pages would take a quarter of such a
/// job's time, so it gets them only once it has lasted a while.
pub(crate) fn delay_huge_pages() {
    #[cfg(target_os = "linux")]
    {
        use rustix::thread::{
            disable_transparent_huge_pages as disable, transparent_huge_pages_are_disabled,
        };
        if transparent_huge_pages_are_disabled() == Ok(false) && disable(true).is_ok() {
            let _ = std::thread::Builder::new().spawn(|| {
                std::thread::sleep(std::time::Duration::from_millis(10));
                disable(false)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[allow(unsafe_code)]
    fn the_option_has_the_default_that_mimalloc_documents_for_the_purge_delay() {
        // SAFETY: it takes no pointer, and nothing in this process sets options.
        assert_eq!(unsafe { libmimalloc_sys::mi_option_get(super::PURGE_DELAY) }, 1000);
    }
}
