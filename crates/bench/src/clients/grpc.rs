//! Calls to either peer.

use anyhow::Result;
use prost::Message;
use tonic::{Request, client::Grpc, codegen::http::uri::PathAndQuery, transport::Channel};
use tonic_prost::ProstCodec;

use super::PEER_KEY;

/// Declares messages with only the fields in use. Each is `tag name: type = how it is encoded`.
macro_rules! messages {
    ($($message:ident { $($tag:literal $field:ident: $type:ty = $($how:ident)+),* $(,)? })*) => {$(
        #[derive(Clone, PartialEq, prost::Message)]
        struct $message {
            $(#[prost($($how),+, tag = $tag)] $field: $type,)*
        }
    )*};
}
pub(super) use messages;

#[derive(Clone)]
pub struct Peer(Grpc<Channel>);

impl Peer {
    pub async fn connect(address: &str) -> Result<Self> {
        // With the usual window, `h2` takes a list's many small frames for an attack.
        let endpoint = Channel::from_shared(format!("http://{address}"))?
            .initial_stream_window_size(512 << 10)
            .initial_connection_window_size(1 << 30);
        Ok(Self(Grpc::new(endpoint.connect().await?).max_decoding_message_size(1 << 30)))
    }

    /// Every message of the answer, be that one or a stream.
    pub async fn call<A: Message + Default + 'static>(
        &mut self,
        path: &'static str,
        message: impl Message + 'static,
    ) -> Result<Vec<A>> {
        let mut request = Request::new(message);
        request.metadata_mut().insert("authorization", format!("Bearer {PEER_KEY}").parse()?);
        self.0.ready().await?;
        let path = PathAndQuery::from_static(path);
        let answer = self.0.server_streaming(request, path, ProstCodec::default()).await?;
        let (mut stream, mut answers) = (answer.into_inner(), Vec::new());
        while let Some(answer) = stream.message().await? {
            answers.push(answer);
        }
        Ok(answers)
    }
}
