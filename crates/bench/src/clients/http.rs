//! Just enough HTTP/1.1 to make load. A general client would use more of the cores than the
//! server does, and hide the difference between Whocan and an empty handler.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

pub struct Connection {
    stream: TcpStream,
    headers: String,
    buffer: Vec<u8>,
}

/// The status, where the body starts and where it ends, once the head has arrived.
fn read_head(received: &[u8]) -> Result<Option<(u16, usize, usize)>> {
    let mut headers = [httparse::EMPTY_HEADER; 16];
    let mut response = httparse::Response::new(&mut headers);
    let httparse::Status::Complete(start) = response.parse(received)? else { return Ok(None) };
    let length = response.headers.iter().find(|header| header.name == "content-length");
    let length: usize = str::from_utf8(length.context("no content-length")?.value)?.parse()?;
    Ok(Some((response.code.unwrap_or_default(), start, start + length)))
}

impl Connection {
    pub async fn open(address: &str, key: &str) -> Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        let headers = format!(
            "host: {address}\r\nauthorization: Bearer {key}\r\ncontent-type: application/json\r\n"
        );
        Ok(Self { stream, headers, buffer: Vec::with_capacity(64 << 10) })
    }

    /// The body of a successful answer.
    pub async fn post(&mut self, path: &str, body: &[u8]) -> Result<&[u8]> {
        let Self { stream, headers, buffer } = self;
        buffer.clear();
        let length = body.len();
        write!(buffer, "POST {path} HTTP/1.1\r\n{headers}content-length: {length}\r\n\r\n")?;
        buffer.extend_from_slice(body);
        stream.write_all(buffer).await?;
        buffer.clear();
        loop {
            ensure!(stream.read_buf(buffer).await? > 0, "the server hung up");
            if let Some((status, start, end)) = read_head(buffer)?
                && end <= buffer.len()
            {
                let body = buffer.get(start..end).unwrap_or_default();
                ensure!(status < 300, "{path}: {status} {}", String::from_utf8_lossy(body));
                return Ok(body);
            }
        }
    }
}
