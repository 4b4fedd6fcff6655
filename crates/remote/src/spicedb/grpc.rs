//! Calls to SpiceDB, each with a time limit, and what their failures mean.

use std::{
    error::Error,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use prost::Message;
use tonic::{
    Code, Request, Status, Streaming,
    codegen::http::uri::PathAndQuery,
    metadata::AsciiMetadataValue,
    transport::{Channel, ClientTlsConfig},
};
use tonic_prost::ProstCodec;

use super::{
    messages as pb,
    throttling::{noted, throttled},
};
use crate::{
    RemoteError, Result,
    api::{CONNECT_TIMEOUT, LONG_TIMEOUT, SHORT_TIMEOUT},
    endpoint::Endpoint,
    throttle::Throttle,
};

const MOST_ANSWER_BYTES: usize = 256 << 20;
/// This bounds what is buffered for each call.
const STREAM_WINDOW: u32 = 512 << 10;
/// A list comes as one small frame for each item. `h2` takes that for an attack and hangs up,
/// unless the connection's window is far larger than what is buffered.
const CONNECTION_WINDOW: u32 = 1 << 30;

/// Keeps SpiceDB's code and reason, for the callers to whom one means something else.
pub(super) struct Failure {
    pub code: Code,
    pub reason: String,
    pub error: RemoteError,
}

impl From<Failure> for RemoteError {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

/// SpiceDB closes each connection after 30 s, and a call that is sent just then is lost unread.
/// Every call of ours can be repeated.
async fn or_again<T, F: Future<Output = Result<T, Status>>>(
    first: F,
    second: impl FnOnce() -> F,
) -> Result<T, Status> {
    match first.await {
        Err(status) if status.source().is_some() => second().await,
        outcome => outcome,
    }
}

pub(super) struct Grpc {
    pub endpoint: Endpoint,
    authorization: Option<AsciiMetadataValue>,
    settings: tonic::transport::Endpoint,
    channel: Mutex<Channel>,
}

impl Grpc {
    pub fn new(endpoint: Endpoint) -> Result<Self> {
        let mut settings = Channel::from_shared(endpoint.base().to_owned())
            .map_err(|error| endpoint.unreachable(&error))?
            .connect_timeout(CONNECT_TIMEOUT)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW);
        if endpoint.is_tls() {
            let tls = ClientTlsConfig::new().with_native_roots().timeout(CONNECT_TIMEOUT);
            settings = settings.tls_config(tls).map_err(|error| endpoint.unreachable(&error))?;
        }
        let header = endpoint.authorization.as_ref();
        let mut authorization = header.and_then(|header| header.as_bytes().try_into().ok());
        authorization.iter_mut().for_each(|it: &mut AsciiMetadataValue| it.set_sensitive(true));
        let channel = Mutex::new(settings.connect_lazy());
        Ok(Self { endpoint, authorization, settings, channel })
    }

    pub async fn call<Q, A>(
        &self,
        path: &'static str,
        message: Q,
        limit: Duration,
    ) -> Result<A, Failure>
    where
        Q: Message + Clone + 'static,
        A: Message + Default + 'static,
    {
        let call = || {
            let (mut request, client) = (self.request(message.clone()), self.client());
            // So that the server gives up too, and a write does not land long afterwards.
            request.set_timeout(limit + Duration::from_secs(1));
            async move {
                client
                    .await?
                    .unary(request, PathAndQuery::from_static(path), ProstCodec::default())
                    .await
            }
        };
        let call = throttled(self.throttle(path), or_again(call(), call));
        let answer = self.within(limit, call).await?;
        self.throttle(path).succeeded();
        Ok(answer.into_inner())
    }

    /// What the server gives as its version, which it also does with an error.
    pub async fn version(&self, path: &'static str) -> Result<Option<String>, Failure> {
        let call = || {
            let (mut request, client) = (self.request(()), self.client());
            let wanted = AsciiMetadataValue::from_static("1");
            request.metadata_mut().insert("io.spicedb.requestversion", wanted);
            let (path, codec) = (PathAndQuery::from_static(path), ProstCodec::<(), ()>::default());
            async move {
                match client.await?.unary(request, path, codec).await {
                    Ok(answer) => Ok(answer.metadata().clone()),
                    Err(status) if status.code() == Code::NotFound => Ok(status.metadata().clone()),
                    Err(status) => Err(status),
                }
            }
        };
        let call = throttled(self.throttle(path), or_again(call(), call));
        let metadata = self.within(SHORT_TIMEOUT, call).await?;
        let version = metadata.get("io.spicedb.debug.version").and_then(|it| it.to_str().ok());
        Ok(version.map(|version| self.endpoint.cleaned(version)))
    }

    /// Has no time limit of its own. SpiceDB may send nothing at all before the first message.
    pub fn open<Q, A>(
        &self,
        path: &'static str,
        message: Q,
    ) -> impl Future<Output = Result<Streaming<A>, Status>> + use<Q, A>
    where
        Q: Message + Clone + 'static,
        A: Message + Default + 'static,
    {
        let [first, second] = [message.clone(), message].map(|message| {
            let (request, client) = (self.request(message), self.client());
            let path = PathAndQuery::from_static(path);
            async {
                Ok(client
                    .await?
                    .server_streaming(request, path, ProstCodec::default())
                    .await?
                    .into_inner())
            }
        });
        throttled(self.throttle(path), or_again(first, || second))
    }

    /// Succeeds only if the stream comes to its proper end.
    pub async fn stream<Q, A>(
        &self,
        path: &'static str,
        message: Q,
        mut visit: impl FnMut(A),
    ) -> Result<(), Failure>
    where
        Q: Message + Clone + 'static,
        A: Message + Default + 'static,
    {
        let mut stream = self.within(LONG_TIMEOUT, self.open(path, message)).await?;
        let throttle = self.throttle(path);
        loop {
            let next = async { stream.message().await.map_err(|it| noted(&throttle, it)) };
            match self.within(LONG_TIMEOUT, next).await? {
                Some(answer) => visit(answer),
                None => break,
            }
        }
        throttle.succeeded();
        Ok(())
    }

    fn throttle(&self, path: &str) -> Throttle {
        Throttle::new(&self.endpoint, path.rsplit('/').next().unwrap_or(path))
    }

    fn request<Q>(&self, message: Q) -> Request<Q> {
        let mut request = Request::new(message);
        if let Some(authorization) = &self.authorization {
            request.metadata_mut().insert("authorization", authorization.clone());
        }
        request
    }

    fn client(&self) -> impl Future<Output = Result<tonic::client::Grpc<Channel>, Status>> + use<> {
        let channel = self.channel.lock().unwrap_or_else(PoisonError::into_inner).clone();
        async {
            let mut client = tonic::client::Grpc::new(channel);
            client.ready().await.map_err(|error| Status::from_error(error.into()))?;
            Ok(client.max_decoding_message_size(MOST_ANSWER_BYTES))
        }
    }

    async fn within<T>(
        &self,
        limit: Duration,
        call: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Failure> {
        let Ok(outcome) = tokio::time::timeout(limit, call).await else {
            // A connection whose other end has vanished would take minutes to fail by itself.
            let fresh = self.settings.connect_lazy();
            *self.channel.lock().unwrap_or_else(PoisonError::into_inner) = fresh;
            let error = self.endpoint.silent(limit);
            return Err(Failure { code: Code::DeadlineExceeded, reason: String::new(), error });
        };
        outcome.map_err(|status| self.failure(&status))
    }

    pub fn failure(&self, status: &Status) -> Failure {
        if let Some(cause) = status.source() {
            let paused = cause.downcast_ref::<RemoteError>().cloned();
            let error = paused.unwrap_or_else(|| self.endpoint.unreachable(cause));
            return Failure { code: Code::Unavailable, reason: String::new(), error };
        }
        let details = pb::Status::decode(status.details()).unwrap_or_default().details;
        let (code, message) = (status.code().into(), status.message().to_owned());
        self.judge(&pb::Status { code, message, details })
    }

    /// Only what is known to be the request's fault counts as refused.
    pub fn judge(&self, pb::Status { code, message, details }: &pb::Status) -> Failure {
        let info = details.iter().find(|detail| detail.type_url.ends_with("ErrorInfo"));
        let info = info.and_then(|info| pb::ErrorInfo::decode(&*info.value).ok());
        let (code, reason) = (Code::from(*code), info.unwrap_or_default().reason);
        let error = match (code, reason.trim_start_matches("ERROR_REASON_")) {
            (Code::Unauthenticated | Code::PermissionDenied, _) => self.endpoint.unauthorized(),
            (_, "SERVICE_READ_ONLY" | "DATASTORE_NOT_MIGRATED") => self.endpoint.failed(message),
            (Code::InvalidArgument | Code::FailedPrecondition | Code::OutOfRange, _)
            | (_, "MAXIMUM_DEPTH_EXCEEDED") => self.endpoint.refused(message),
            (Code::ResourceExhausted, _) if message.contains("larger than max") => {
                self.endpoint.refused(message)
            }
            (Code::Unknown, _) if message.starts_with("ZedToken specified references") => {
                self.endpoint.refused(message)
            }
            // Older releases give this no code of its own.
            _ if message == "invalid revision requested" => self.endpoint.refused(message),
            _ => self.endpoint.failed(message),
        };
        Failure { code, reason, error }
    }
}
