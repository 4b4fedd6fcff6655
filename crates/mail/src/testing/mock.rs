//! A small SMTP server for what Mailpit cannot do: count connections, stall, hang up and XOAUTH2.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
    time::Duration,
};

/// What the server does with a message once it has all of it.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum AfterMessage {
    #[default]
    Accept,
    /// It answers once this has been changed.
    Stall,
    HangUp,
}

/// How the server behaves, which a test may change at any time, and what it has seen.
#[derive(Default)]
pub struct MockState {
    pub after_message: AfterMessage,
    /// A connection that has carried this many is ended at its next mail.
    pub messages_per_connection: Option<usize>,
    /// If set, it offers XOAUTH2 and demands this base64 text.
    pub xoauth2: Option<String>,
    pub connections: usize,
    pub open_connections: usize,
    pub most_open_connections: usize,
    pub commands: Vec<String>,
    /// With the soft line breaks of quoted-printable taken out.
    pub messages: Vec<String>,
}

/// It offers neither SMTPUTF8 nor 8BITMIME, and listens until the tests end.
#[derive(Clone)]
pub struct MockSmtp {
    pub port: u16,
    state: Arc<Mutex<MockState>>,
}

impl MockSmtp {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let this = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let server = this.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = server.clone();
                thread::spawn(move || server.serve(&stream));
            }
        });
        this
    }

    pub fn state(&self) -> MutexGuard<'_, MockState> {
        self.state.lock().unwrap()
    }

    /// Waits until the state is as wanted, for a minute at most.
    pub async fn until(&self, holds: impl Fn(&MockState) -> bool) {
        for _ in 0..6000 {
            if holds(&self.state()) {
                return;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        assert!(holds(&self.state()), "the mock SMTP server never got there");
    }

    fn serve(&self, mut stream: &TcpStream) {
        {
            let mut state = self.state();
            state.connections += 1;
            state.open_connections += 1;
            state.most_open_connections = state.most_open_connections.max(state.open_connections);
        }
        let farewell = self.converse(stream);
        // Counted before the client hears of it, as the client may then connect again at once.
        self.state().open_connections -= 1;
        if let Some(farewell) = farewell {
            _ = stream.write_all(format!("{farewell}\r\n").as_bytes());
        }
    }

    /// Returns the last words, if there are any.
    fn converse(&self, mut stream: &TcpStream) -> Option<&'static str> {
        let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
        let mut say = |text: &str| stream.write_all(format!("{text}\r\n").as_bytes()).ok();
        let (mut carried, mut is_signed_in) = (0, false);
        say("220 mock")?;
        loop {
            let command = lines.next()?;
            self.state().commands.push(command.clone());
            let xoauth2 = self.state().xoauth2.clone();
            let is_spent = self.state().messages_per_connection == Some(carried);
            match command.split(' ').next()? {
                "EHLO" if xoauth2.is_some() => say("250-mock\r\n250 AUTH LOGIN XOAUTH2"),
                "AUTH" if command.strip_prefix("AUTH XOAUTH2 ") == xoauth2.as_deref() => {
                    is_signed_in = true;
                    say("235 2.7.0 Signed in")
                }
                "AUTH" => {
                    // As Gmail does, it gives details in a challenge and refuses after the reply.
                    say("334 e30=")?;
                    lines.next()?;
                    say(&format!("535 5.7.3 Refused: {command}"))
                }
                "MAIL" if xoauth2.is_some() && !is_signed_in => say("530 5.7.0 Sign in first"),
                "MAIL" if is_spent => return Some("421 4.7.0 Too many messages"),
                "DATA" => {
                    say("354 Go ahead")?;
                    let message: Vec<_> = lines.by_ref().take_while(|line| line != ".").collect();
                    self.state().messages.push(message.join("\n").replace("=\n", ""));
                    carried += 1;
                    while self.state().after_message == AfterMessage::Stall {
                        thread::sleep(Duration::from_millis(5));
                    }
                    if self.state().after_message == AfterMessage::HangUp {
                        return None;
                    }
                    say("250 2.0.0 Queued")
                }
                "QUIT" => return Some("221 Bye"),
                _ => say("250 OK"),
            }?;
        }
    }
}
