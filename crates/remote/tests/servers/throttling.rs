//! Servers that ask for fewer calls. Only hosted services and proxies do, so these are stand-ins.

use std::{
    convert::Infallible,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use axum::{
    body::Body,
    http::{Request, Response},
};
use hyper::server::conn::{http1, http2};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    service::TowerToHyperService,
};
use prost::Message;
use serde_json::json;
use tokio::{net::TcpListener, time};
use tonic::{Code, Status};
use whocan_remote::{Pinned, Server, Verdict, connect};
use whocan_types::{BackendAddress, BackendKind};

use crate::fixture::*;

const STORE: &str = "01ARZ3NDEKTSV4RRFFQ69G5FAV";

/// It turns away requests for the model, and answers the rest.
struct Limited {
    address: BackendAddress,
    turned_away: Arc<AtomicUsize>,
}

impl Limited {
    async fn start(kind: BackendKind, refusal: fn() -> Response<Body>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = Some(format!("http://{}", listener.local_addr().unwrap()));
        let turned_away = Arc::new(AtomicUsize::new(0));
        let count = turned_away.clone();
        let answer = move |request: Request<Body>| {
            let last = request.uri().path().rsplit('/').next().unwrap_or_default();
            let response = match last {
                "authorization-models" | "ReadSchema" | "ExportBulkRelationships" => {
                    count.fetch_add(1, Ordering::Relaxed);
                    refusal()
                }
                _ if kind == BackendKind::SpiceDb => Status::internal("reached").into_http(),
                _ => {
                    let any = json!({"id": STORE, "name": "", "result": {"0": {"allowed": true}}});
                    Response::new(any.to_string().into())
                }
            };
            async move {
                drop(axum::body::to_bytes(request.into_body(), usize::MAX).await);
                Ok::<_, Infallible>(response)
            }
        };
        let service = TowerToHyperService::new(axum::Router::new().fallback(answer));
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (stream, service) = (TokioIo::new(stream), service.clone());
                tokio::spawn(async move {
                    if kind == BackendKind::SpiceDb {
                        http2::Builder::new(TokioExecutor::new())
                            .serve_connection(stream, service)
                            .await
                    } else {
                        http1::Builder::new().serve_connection(stream, service).await
                    }
                });
            }
        });
        let store = (kind == BackendKind::OpenFga).then(|| STORE.into());
        Self { address: BackendAddress { url, store, ..BackendAddress::new(kind) }, turned_away }
    }

    fn client(&self) -> (Arc<dyn Server>, Pinned) {
        let dialect = Arc::new(dialect(native(self.address.kind), self.address.kind));
        (connect(&self.address).unwrap(), Pinned { dialect, model_id: STORE.into() })
    }

    /// Lets time pass, asks for the model with a new client, and returns the error and the count.
    async fn after(&self, seconds: u64) -> (String, usize) {
        time::pause();
        time::advance(Duration::from_secs(seconds)).await;
        time::resume();
        (outage(self.client().0.model().await), self.turned_away.load(Ordering::Relaxed))
    }

    async fn pauses_for(&self, seconds: u64) {
        for (wait, count) in [(0, 1), (0, 1), (seconds / 2, 1), (seconds / 2 + 1, 2)] {
            let (cause, sent) = self.after(wait).await;
            assert!(cause.ends_with(&format!("sends none for {seconds} s.")), "{cause}");
            assert_eq!(sent, count);
        }
    }
}

fn http(status: u16, headers: &[(&str, &str)]) -> Response<Body> {
    let response = Response::builder().status(status);
    let response = headers.iter().fold(response, |it, (name, value)| it.header(*name, *value));
    response.body(Body::empty()).unwrap()
}

fn with_retry_info() -> Response<Body> {
    // Field 1 of `RetryInfo` is the delay, and field 3 of `Status` holds the details.
    let mut value = Vec::new();
    prost::encoding::message::encode(
        1,
        &prost_types::Duration { seconds: 30, nanos: 0 },
        &mut value,
    );
    let info =
        prost_types::Any { type_url: "type.googleapis.com/google.rpc.RetryInfo".into(), value };
    let mut details = vec![3 << 3 | 2];
    info.encode_length_delimited(&mut details).unwrap();
    Status::with_details(Code::ResourceExhausted, "too many", details.into()).into_http()
}

/// One test, because pauses are shared by the process while each test has a clock of its own.
#[tokio::test]
async fn a_server_that_asks_for_a_pause_gets_it_for_that_kind_of_call() {
    let (openfga, spicedb) = (BackendKind::OpenFga, BackendKind::SpiceDb);
    let checks = [question("doc:a#view@user:ana", json!({}))];

    let limited = Limited::start(openfga, || http(429, &[("retry-after", "30")])).await;
    limited.pauses_for(30).await;
    let (server, pinned) = limited.client();
    assert_eq!(server.check(&pinned, &checks, now()).await, Ok(vec![Ok(Verdict::Allowed)]));
    server.write(&pinned, &[plain("doc:a#owner@user:ana")], &[]).await.unwrap();

    let dated = || {
        let (now, later) = ("Sun, 06 Nov 1994 08:49:00 GMT", "Sun, 06 Nov 1994 08:49:40 GMT");
        http(503, &[("date", now), ("retry-after", later)])
    };
    Limited::start(openfga, dated).await.pauses_for(40).await;
    Limited::start(openfga, || http(429, &[("retry-after", "86400")])).await.pauses_for(60).await;

    let limited = Limited::start(spicedb, with_retry_info).await;
    limited.pauses_for(30).await;
    let (server, pinned) = limited.client();
    assert!(outage(server.check(&pinned, &checks, now()).await).contains("reached"));
    for _ in 0..3 {
        assert!(outage(server.export(&pinned, None, &mut drop).await).contains("is limiting"));
    }
    assert_eq!(limited.turned_away.load(Ordering::Relaxed), 3);

    for limited in [
        Limited::start(openfga, || http(429, &[])).await,
        Limited::start(spicedb, || http(429, &[])).await,
        Limited::start(spicedb, || Status::resource_exhausted("too many").into_http()).await,
    ] {
        for seconds in [1, 2, 4, 8, 16, 16] {
            let (cause, _) = limited.after(17).await;
            assert!(cause.ends_with(&format!("sends none for {seconds} s.")), "{cause}");
        }
        assert_eq!(limited.after(0).await.1, 6);
    }
}
