//! How a gRPC server, or a proxy before it, asks for fewer calls.

use std::time::Duration;

use prost::Message;
use tonic::{Code, Status};

use super::messages as pb;
use crate::{RemoteError, throttle::Throttle};

/// `google.rpc.RetryInfo`.
#[derive(Clone, PartialEq, Message)]
struct RetryInfo {
    #[prost(message, optional, tag = 1)]
    retry_delay: Option<prost_types::Duration>,
}

/// Makes the call unless its kind is paused.
pub(super) async fn throttled<T>(
    throttle: Throttle,
    call: impl Future<Output = Result<T, Status>>,
) -> Result<T, Status> {
    throttle.admit().map_err(as_status)?;
    call.await.map_err(|status| noted(&throttle, status))
}

/// Starts a pause if the status asks for one.
pub(super) fn noted(throttle: &Throttle, status: Status) -> Status {
    let details = pb::Status::decode(status.details()).unwrap_or_default().details;
    let detail = |name| details.iter().find(|it| it.type_url.ends_with(name)).map(|it| &*it.value);
    let delay = detail("RetryInfo").and_then(|it| RetryInfo::decode(it).ok()?.retry_delay);
    let wait = delay.and_then(|delay| Duration::try_from(delay).ok());
    let wait = wait.or_else(|| whocan_oauth::retry_after(status.metadata().as_ref()));
    let reason = detail("ErrorInfo").and_then(|it| pb::ErrorInfo::decode(it).ok());
    let is_too_deep = reason.is_some_and(|it| it.reason.ends_with("MAXIMUM_DEPTH_EXCEEDED"));
    let said = status.message();
    let asks_for_pause = match status.code() {
        // SpiceDB uses the same code for faults of one request, and for a feed that overflows.
        Code::ResourceExhausted => {
            !is_too_deep && !said.contains("larger than max") && !said.contains("watch")
        }
        Code::Unavailable => wait.is_some() || said.contains("HTTP status code 429"),
        _ => false,
    };
    if asks_for_pause { as_status(throttle.pause(wait)) } else { status }
}

/// The error travels as the status's source, where `Grpc::failure` finds it.
fn as_status(error: RemoteError) -> Status {
    let mut status = Status::unavailable(error.to_string());
    status.set_source(std::sync::Arc::new(error));
    status
}
