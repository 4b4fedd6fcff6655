//! Keeps a connection usable after an answer that did not wait for the request's body.
//!
//! hyper closes the connection of a body that is dropped unread, and the answer does not say so.
//! The next request on it would fail, and behind a proxy that can be someone else's.

use std::{
    mem,
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::{
    Error,
    body::{Body, Bytes, HttpBody},
    extract::Request,
    http::header,
};
use http_body::{Frame, SizeHint};
use http_body_util::BodyExt;
use tokio::{runtime::Handle, time::timeout};

/// How long the rest of a body may take to arrive.
const PATIENCE: Duration = Duration::from_secs(5);

/// Whatever of this request's body goes unread is thrown away as it arrives. No answer waits for it.
pub(crate) fn linger(request: Request) -> Request {
    // A client that waits for `100 Continue` would take the reading for one.
    if request.body().is_end_stream() || request.headers().contains_key(header::EXPECT) {
        return request;
    }
    request.map(|body| Body::new(Lingering(body)))
}

struct Lingering(Body);

impl HttpBody for Lingering {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        let frame = ready!(Pin::new(&mut self.0).poll_frame(context));
        if frame.is_none() {
            // A chunked body does not know that it has ended.
            self.0 = Body::empty();
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.0.size_hint()
    }
}

impl Drop for Lingering {
    fn drop(&mut self) {
        if !self.is_end_stream()
            && let Ok(runtime) = Handle::try_current()
        {
            let mut rest = mem::take(&mut self.0);
            runtime.spawn(async move {
                timeout(PATIENCE, async { while let Some(Ok(_)) = rest.frame().await {} }).await
            });
        }
    }
}
