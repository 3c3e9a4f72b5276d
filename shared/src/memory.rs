//! What the allocator and the kernel are told about how memory will be used. Outside Linux they are told nothing.

/// A file that claims to be huge should not have that much set up before it turns out to be damaged.
#[cfg(target_os = "linux")]
const MAX_PREPARED_BYTES: usize = 64 * 1024 * 1024;

/// Keeps to one heap for each core, unless glibc has been given a number. It would make eight, and each holds on to the
/// most that its threads ever used, which in an import is half as much again. Call it before a thread is started.
pub fn share_heaps() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // SAFETY: this sets a number that the allocator reads under its own lock.
        #[allow(unsafe_code)]
        let _ = unsafe { libc::mallopt(libc::M_ARENA_MAX, cores.try_into().unwrap_or(0)) };
    }
}

/// A buffer of zeros that `fill` has written to from front to back. Meanwhile another core has the kernel set up its
/// pages, which would otherwise take `fill` as long as decoding a photo does.
pub(crate) fn filled<E>(length: usize, fill: impl FnOnce(&mut [u8]) -> Result<(), E>) -> Result<Vec<u8>, E> {
    let mut buffer = vec![0; length];
    std::thread::scope(|_scope| {
        #[cfg(target_os = "linux")]
        {
            let start = buffer.as_ptr().addr();
            let _ = std::thread::Builder::new().spawn_scoped(_scope, move || prepare_pages(start, length));
        }
        fill(&mut buffer)
    })?;
    Ok(buffer)
}

#[cfg(target_os = "linux")]
fn prepare_pages(start: usize, length: usize) {
    let first_page = start.next_multiple_of(rustix::param::page_size());
    let length = (start + length).saturating_sub(first_page).min(MAX_PREPARED_BYTES);
    // SAFETY: this advice changes no byte and no mapping. A kernel before 5.14 refuses it, which does no harm.
    #[allow(unsafe_code)]
    let _ = unsafe { libc::madvise(std::ptr::without_provenance_mut(first_page), length, libc::MADV_POPULATE_WRITE) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_written_while_the_pages_are_set_up_stays() {
        for length in [0, 1, 5_000, 8_000_001] {
            let buffer = filled(length, |buffer| {
                buffer[..length / 2].fill(7);
                Ok::<_, ()>(())
            })
            .unwrap();
            assert!(buffer == [vec![7; length / 2], vec![0; length - length / 2]].concat(), "{length}");
        }
    }
}
