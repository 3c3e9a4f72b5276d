//! Lets the heavy work of an import give way to searches and answers on the same cores.

use std::io;

/// Lowers the priority of this thread, and of the threads that it starts, for good. It then gets about a tenth of a
/// core that another thread wants, and all of one that is free. Only Linux has a niceness for each thread, so elsewhere
/// this does nothing.
pub fn give_way() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
}

/// Does `work` on a new thread that gives way: a thread of the runtime's pool could not get its priority back.
pub async fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> io::Result<T> {
    let (send, outcome) = tokio::sync::oneshot::channel();
    std::thread::Builder::new().name("background".into()).spawn(|| {
        give_way();
        let _ = send.send(work());
    })?;
    outcome.await.map_err(|_| io::Error::other("a background thread panicked"))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_the_background_thread_gives_way() {
        let niceness = || rustix::process::getpriority_process(None).unwrap();
        let before = niceness();
        assert_eq!((in_background(niceness).await.unwrap(), niceness()), ((before + 10).min(19), before));
    }
}
