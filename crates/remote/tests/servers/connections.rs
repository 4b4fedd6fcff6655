//! Addresses, tokens, TLS and OpenFGA's stores.

use std::{
    io::{Read, Write},
    net::TcpListener,
    process::Command,
};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use serde_json::json;
use whocan_remote::{Pinned, Verdict, connect, testing::TestServer};
use whocan_types::{BackendAddress, BackendKind};

use crate::{fixture::*, outages::all_unavailable};

on_both!(a_wrong_token_refuses_no_relationship, tls_needs_a_trusted_certificate_for_the_host);

fn address(kind: BackendKind, url: &str) -> BackendAddress {
    BackendAddress {
        url: Some(url.into()),
        token: Some("hunter2".into()),
        ..BackendAddress::new(kind)
    }
}

#[tokio::test]
async fn a_bad_address_is_refused_without_repeating_a_secret() {
    for kind in [BackendKind::SpiceDb, BackendKind::OpenFga] {
        let good = address(kind, "http://127.0.0.1:1");
        assert!(connect(&good).is_ok());
        let urls = "localhost:50051 grpc://localhost http:// http://me:hunter2@localhost http://localhost?key=hunter2";
        let others = [
            BackendAddress { url: None, ..good.clone() },
            BackendAddress { token: Some("hunter2\nX-Other: 1".into()), ..good.clone() },
            BackendAddress { token: Some("hunter2é".into()), ..good.clone() },
            BackendAddress { store: Some("../other".into()), ..good.clone() },
            BackendAddress { kind: BackendKind::Builtin, ..good.clone() },
        ];
        for bad in urls.split(' ').map(|url| address(kind, url)).chain(others) {
            assert!(!refusal(connect(&bad).map(drop)).contains("hunter2"), "{bad:?}");
        }
    }
}

#[tokio::test]
async fn a_proxy_that_echoes_the_request_is_an_outage_and_leaks_no_token() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let proxy = std::thread::spawn(move || {
        let (mut stream, mut request) = (listener.accept().unwrap().0, [0; 4096]);
        let length = stream.read(&mut request).unwrap();
        write!(stream, "HTTP/1.1 400 Bad Request\r\nContent-Length: {length}\r\n\r\n").unwrap();
        stream.write_all(&request[..length]).unwrap();
    });
    let cause = outage(connect(&address(BackendKind::OpenFga, &url)).unwrap().model().await);
    assert!(cause.contains("Bearer [token]") && !cause.contains("hunter2"), "{cause}");
    proxy.join().unwrap();
}

async fn a_wrong_token_refuses_no_relationship(kind: BackendKind) {
    let mut it = Fixture::new(kind, native(kind)).await;
    let (store, cursor) = (it.server.store().await.unwrap(), it.server.cursor().await.unwrap());
    for (token, said) in [(Some("hunter2"), "does not accept the token."), (None, "needs a token.")]
    {
        let (token, store) = (token.map(String::from), store.clone());
        it.server = connect(&BackendAddress { token, store, ..it.process.address() }).unwrap();
        for cause in all_unavailable(&it, &cursor).await {
            assert!(cause.ends_with(said), "{cause}");
        }
    }
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn the_other_kind_of_server_is_an_outage() {
    let (spicedb, openfga) = (BackendKind::SpiceDb, BackendKind::OpenFga);
    for (real, claimed) in [(spicedb, openfga), (openfga, spicedb)] {
        let process = TestServer::start(real).await;
        outage(
            connect(&BackendAddress { kind: claimed, ..process.address() }).unwrap().model().await,
        );
    }
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn the_only_store_is_used_one_is_made_and_several_are_listed() {
    let process = TestServer::start(BackendKind::OpenFga).await;
    let store = async |store: Option<&str>| {
        let address = BackendAddress { store: store.map(String::from), ..process.address() };
        connect(&address).unwrap().store().await.map(Option::unwrap)
    };
    // Two replicas start together.
    let (made, also_made) = tokio::join!(store(None), store(None));
    assert_eq!(made, also_made);
    assert_eq!(store(None).await, made);

    let BackendAddress { url, token, .. } = process.address();
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let request = client.post(url.unwrap() + "/stores").bearer_auth(token.unwrap());
    let other = request.body(r#"{"name": "billing"}"#).send().await.unwrap().text().await.unwrap();
    let other: serde_json::Value = serde_json::from_str(&other).unwrap();
    let (made, other) = (made.unwrap(), other["id"].as_str().unwrap());
    let several = refusal(store(None).await);
    assert!(several.contains(&format!("{made} (`whocan`), {other} (`billing`)")), "{several}");
    outage(connect(&process.address()).unwrap().model().await);
    assert_eq!(store(Some(other)).await.unwrap(), other);
    assert!(refusal(store(Some("01ARZ3NDEKTSV4RRFFQ69G5FAV")).await).contains("has no store"));
}

const TLS_ADDRESS: &str = "WHOCAN_TEST_TLS_ADDRESS";

/// A process cannot safely change its own environment, so the test runs itself again with
/// SSL_CERT_FILE set.
async fn tls_needs_a_trusted_certificate_for_the_host(kind: BackendKind) {
    if let Ok(address) = std::env::var(TLS_ADDRESS) {
        return with_the_authority_trusted(serde_json::from_str(&address).unwrap()).await;
    }
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, "Test authority");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let (key, host) = (KeyPair::generate().unwrap(), CertificateParams::new(["127.0.0.1".into()]));
    let certificate = host.unwrap().signed_by(&key, &authority).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let files =
        [("ca", authority.pem()), ("host", certificate.pem()), ("key", key.serialize_pem())];
    let [authority, certificate, key] = files.map(|(name, text)| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    });
    let process = TestServer::new(kind).with_tls(&certificate, &key).started().await;

    let untrusted = outage(connect(&process.address()).unwrap().model().await);
    assert!(untrusted.contains("SSL_CERT_FILE"), "{untrusted}");
    let again = Command::new(std::env::current_exe().unwrap())
        .args(["--ignored", "--exact", std::thread::current().name().unwrap()])
        .env(TLS_ADDRESS, json!(process.address()).to_string())
        .env("SSL_CERT_FILE", authority)
        .output();
    let said = String::from_utf8(again.unwrap().stdout).unwrap();
    assert!(said.contains("ok. 1 passed"), "{said}");
}

async fn with_the_authority_trusted(address: BackendAddress) {
    let (server, dialect) = (connect(&address).unwrap(), dialect(ZED, address.kind));
    let model_id = server.write_model(&dialect).await.unwrap();
    let pinned = Pinned { dialect: dialect.into(), model_id };
    server.write(&pinned, &[plain("doc:a#owner@user:ana")], &[]).await.unwrap();
    let checks = [question("doc:a#view@user:ana", json!({}))];
    assert_eq!(server.check(&pinned, &checks, now()).await, Ok(vec![Ok(Verdict::Allowed)]));

    let failure_at = async |old: &str, new: &str| {
        let url = address.url.as_ref().map(|url| url.replace(old, new));
        outage(connect(&BackendAddress { url, ..address.clone() }).unwrap().model().await)
    };
    assert!(failure_at("127.0.0.1", "localhost").await.contains("not valid for name"));
    failure_at("https:", "http:").await;
}
