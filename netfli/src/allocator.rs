//! The allocator, and when it gets huge pages or gives memory back.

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

/// Clearing huge pages would take a quarter of the time of a job that is over within milliseconds. The
/// runtime allocates before `main`, so they are turned off before that.
#[cfg(target_os = "linux")]
mod huge_pages {
    use std::sync::atomic::{AtomicBool, Ordering};

    use rustix::thread::{disable_transparent_huge_pages, transparent_huge_pages_are_disabled};

    /// False if whoever started the process had turned them off, since they must then stay off.
    static WERE_ALLOWED: AtomicBool = AtomicBool::new(false);

    // SAFETY: the loader calls each function in this section once. This one makes two system calls
    // without pointers, and needs nothing of the runtime.
    #[allow(unsafe_code)]
    #[used]
    #[unsafe(link_section = ".init_array")]
    static BEFORE_MAIN: extern "C" fn() = turn_off_at_start;

    extern "C" fn turn_off_at_start() {
        WERE_ALLOWED.store(transparent_huge_pages_are_disabled() == Ok(false), Ordering::Relaxed);
        allow(false);
    }

    pub(super) fn allow(is_allowed: bool) {
        if WERE_ALLOWED.load(Ordering::Relaxed) {
            let _ = disable_transparent_huge_pages(!is_allowed);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod huge_pages {
    pub(super) fn allow(_: bool) {}
}

/// Every command starts with this, once its arguments are read.
pub(crate) fn allow_huge_pages() {
    huge_pages::allow(true);
}

/// For a server, whose questions mostly take milliseconds and give their memory back. Clearing huge pages
/// would double their processor time, and save a long scan a few percent.
pub(crate) fn forgo_huge_pages() {
    huge_pages::allow(false);
}

/// For jobs that may be over within milliseconds. They get huge pages only once they have lasted a while.
pub(crate) fn delay_huge_pages() {
    huge_pages::allow(false);
    let _ = std::thread::Builder::new().spawn(|| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        allow_huge_pages();
    });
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
