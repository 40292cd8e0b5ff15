//! A stream whose unfinished message counts against `load.buffered`.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::gate::Share;

pub struct Metered<S> {
    stream: S,
    /// None on a socket that we opened, since those are few.
    share: Option<Share>,
    /// How much has been read since the last whole message.
    unfinished: usize,
}

impl<S> Metered<S> {
    pub fn new(stream: S, share: Option<Share>) -> Self {
        Self { stream, share, unfinished: 0 }
    }

    /// Ends the count, and returns what the message holds until it has been acted on.
    pub fn finish_message(&mut self) -> Option<Share> {
        self.unfinished = 0;
        self.share.as_mut().map(Share::take)
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Metered<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (this, before) = (self.get_mut(), buffer.filled().len());
        if let Some(share) = &mut this.share {
            share.grow_to(this.unfinished).map_err(|error| io::Error::other(error.message))?;
        }
        ready!(Pin::new(&mut this.stream).poll_read(context, buffer))?;
        this.unfinished += buffer.filled().len() - before;
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Metered<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
