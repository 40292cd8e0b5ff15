//! A WebSocket's stream, whose largest message counts against `load.buffered`.
//!
//! The library keeps its buffer at the size of that message, so the share is kept too, and the
//! socket is closed when the share's term is over.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::Instant;

use super::gate::Share;

pub struct Metered<S> {
    stream: S,
    /// None on a socket that we opened, since those are few.
    share: Option<Share>,
    /// How much has been read since the last whole message.
    unfinished: usize,
    /// When the share must be given back.
    pub deadline: Option<Instant>,
}

impl<S> Metered<S> {
    pub fn new(stream: S, share: Option<Share>) -> Self {
        Self { stream, share, unfinished: 0, deadline: None }
    }

    pub fn finish_message(&mut self) {
        self.unfinished = 0;
    }

    /// Leaves a ping or a pong out of the count.
    pub fn finish_control_frame(&mut self, payload: usize) {
        const HEADER: usize = 6;
        self.unfinished = self.unfinished.saturating_sub(HEADER + payload);
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Metered<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (this, before) = (self.get_mut(), buffer.filled().len());
        ready!(Pin::new(&mut this.stream).poll_read(context, buffer))?;
        this.unfinished += buffer.filled().len() - before;
        if let Some(share) = &mut this.share {
            share.grow_to(this.unfinished).map_err(|error| io::Error::other(error.message))?;
            this.deadline = this.deadline.or_else(|| Some(Instant::now() + share.term()?));
        }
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
