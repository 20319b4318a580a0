//! A relay between client and server, which records what passes and can break once.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use super::harness::until;

pub const UP: usize = 0;
pub const DOWN: usize = 1;

#[derive(Default)]
struct State {
    server: String,
    passed: [Vec<u8>; 2],
    /// The direction and the number of bytes after which it holds a connection, and then cuts it.
    trap: Option<(usize, usize)>,
    is_holding: bool,
}

pub struct Relay {
    pub address: String,
    state: Arc<Mutex<State>>,
}

impl Relay {
    pub fn new(server: &str, trap: Option<(usize, usize)>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { server: server.into(), trap, ..State::default() }));
        let relay =
            Self { address: listener.local_addr().unwrap().to_string(), state: state.clone() };
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(&state.lock().unwrap().server) else {
                    continue;
                };
                for (direction, ends) in [(UP, [&client, &server]), (DOWN, [&server, &client])] {
                    let (ends, state) = (ends.map(|end| end.try_clone().unwrap()), state.clone());
                    thread::spawn(move || pump(direction, ends, &state));
                }
            }
        });
        relay
    }

    pub fn until_holding(&self) {
        until(|| self.state.lock().unwrap().is_holding);
    }

    /// Cuts the connection that it holds, and sends later ones to `server`.
    pub fn cut(&self, server: &str) {
        let mut state = self.state.lock().unwrap();
        (state.server, state.is_holding) = (server.into(), false);
    }

    /// All that has passed since the last call.
    pub fn take(&self, direction: usize) -> Vec<u8> {
        std::mem::take(&mut self.state.lock().unwrap().passed[direction])
    }
}

fn pump(direction: usize, [mut from, mut to]: [TcpStream; 2], state: &Mutex<State>) {
    let mut buffer = [0; 4096];
    _ = to.set_nodelay(true);
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        let mut shared = state.lock().unwrap();
        let total = shared.passed[direction].len() + count;
        if shared.trap.take_if(|trap| trap.0 == direction && trap.1 < total).is_some() {
            shared.is_holding = true;
            drop(shared);
            until(|| !state.lock().unwrap().is_holding);
            break;
        }
        shared.passed[direction].extend(&buffer[..count]);
        drop(shared);
        if to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    _ = [from, to].map(|end| end.shutdown(Shutdown::Both));
}
