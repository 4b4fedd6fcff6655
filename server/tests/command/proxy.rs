//! A TCP proxy on loopback, whose connections can go silent without being closed.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

#[derive(Default)]
struct State {
    /// Shared by the connections that were accepted since the last silence.
    is_silent: Arc<AtomicBool>,
    accepted: usize,
    /// Both ends of every connection, so that a silent one stays open.
    sockets: Vec<TcpStream>,
    is_dropped: bool,
}

pub struct Proxy {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

fn forward(mut from: TcpStream, mut to: TcpStream, is_silent: &AtomicBool) {
    let mut buffer = [0; 16 * 1024];
    loop {
        let count = from.read(&mut buffer).unwrap_or(0);
        if is_silent.load(SeqCst) {
            return;
        }
        if count == 0 || to.write_all(&buffer[..count]).is_err() {
            return drop(to.shutdown(Shutdown::Both));
        }
    }
}

impl Proxy {
    pub fn to(target: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let shared = proxy.state.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut state = shared.lock().unwrap();
                if state.is_dropped {
                    return;
                }
                let Ok(server) = TcpStream::connect(("127.0.0.1", target)) else { continue };
                for (from, to) in [(&client, &server), (&server, &client)] {
                    to.set_nodelay(true).unwrap();
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let is_silent = state.is_silent.clone();
                    thread::spawn(move || forward(from, to, &is_silent));
                }
                state.accepted += 1;
                state.sockets.extend([client, server]);
            }
        });
        proxy
    }

    /// Nothing more passes on the present connections, and neither end is told. New ones work.
    pub fn silence_open_connections(&self) {
        std::mem::take(&mut self.state.lock().unwrap().is_silent).store(true, SeqCst);
    }

    pub fn accepted(&self) -> usize {
        self.state.lock().unwrap().accepted
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        let mut state = self.state.lock().unwrap();
        state.is_dropped = true;
        state.sockets.drain(..).for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
        // Wakes the thread that accepts.
        drop(TcpStream::connect(("127.0.0.1", self.port)));
    }
}
