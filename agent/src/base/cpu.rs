//! Work that keeps a core busy, such as canonicalising JSON-LD.

/// Runs a future that computes much between its waits, without holding up other tasks.
pub async fn heavy<T>(future: impl Future<Output = T>) -> T {
    let mut future = Box::pin(future);
    std::future::poll_fn(|context| tokio::task::block_in_place(|| future.as_mut().poll(context)))
        .await
}
