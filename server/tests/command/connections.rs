//! What becomes of a connection whose request is answered before its body has arrived.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    time::Duration,
};

use tempfile::tempdir;

use crate::{KEY, Server};

struct Connection(BufReader<TcpStream>);

impl Connection {
    fn to(server: &Server) -> Self {
        let stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Self(BufReader::new(stream))
    }

    fn send(&mut self, text: &str) {
        self.0.get_mut().write_all(text.as_bytes()).unwrap();
    }

    fn begin_post(&mut self, path: &str, key: &str, headers: &str) {
        self.send(&format!(
            "POST {path} HTTP/1.1\r\nhost: here\r\nauthorization: Bearer {key}\r\n{headers}\r\n\r\n"
        ));
    }

    /// Reads a whole answer. None if the connection has ended.
    fn status(&mut self) -> Option<u16> {
        let lines = self.0.by_ref().lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: "));
        self.0.read_exact(&mut vec![0; length.map_or(0, |it| it.parse().unwrap())]).unwrap();
        head.first()?.split(' ').nth(1)?.parse().ok()
    }
}

#[test]
fn an_early_refusal_leaves_the_connection_usable() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path(), &[]);
    let large = " ".repeat(1 << 20);
    for (path, key, status) in [
        ("/v1/check", "wrong", 401),
        ("/v1/relationships", "wrong", 401),
        ("/v1/nothing", KEY, 404),
        ("/healthz", KEY, 405),
    ] {
        for (framing, body) in [
            ("content-length: 2", "{}"),
            ("content-length: 1048576", &large),
            ("transfer-encoding: chunked", "2\r\n{}\r\n0\r\n\r\n"),
        ] {
            let mut connection = Connection::to(&server);
            connection.begin_post(path, key, framing);
            assert_eq!(connection.status(), Some(status), "{path}, {framing}");
            connection.send(body);
            connection.send("GET /healthz HTTP/1.1\r\nhost: here\r\n\r\n");
            assert_eq!(connection.status(), Some(200), "after {path}, {framing}");
        }
    }
}

#[test]
fn a_refused_body_is_neither_invited_nor_awaited_for_ever() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path(), &[]);
    for headers in ["content-length: 2", "content-length: 2\r\nexpect: 100-continue"] {
        let mut connection = Connection::to(&server);
        connection.begin_post("/v1/check", "wrong", headers);
        assert_eq!(connection.status(), Some(401), "{headers}");
        assert_eq!(connection.0.read(&mut [0]).unwrap(), 0, "{headers}");
    }
}
