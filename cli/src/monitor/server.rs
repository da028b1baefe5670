//! An HTTP server for one page.
//!
//! The counting thread only swaps the page for a new one, so no client can hold it up.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::thread;
use std::time::Duration;

/// Beyond this many, the oldest connection is closed, so silent clients cannot keep a scraper out.
const MAX_CLIENTS: usize = 16;
const MAX_REQUEST_LEN: usize = 16 << 10;
const MAX_HEADERS: usize = 100;
const PATIENCE: Duration = Duration::from_secs(10);
const STACK_SIZE: usize = 128 << 10;

#[derive(Clone)]
pub struct Server {
    pub address: SocketAddr,
    content_type: &'static str,
    page: Arc<Mutex<Arc<String>>>,
}

impl Server {
    /// Serves until the process ends.
    pub fn start(address: &str, content_type: &'static str) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        let server = Self { address: listener.local_addr()?, content_type, page: Arc::default() };
        server.spawn(move |server| server.accept(&listener))?;
        Ok(server)
    }

    pub fn set_page(&self, page: String) {
        *self.page.lock().unwrap_or_else(PoisonError::into_inner) = Arc::new(page);
    }

    fn page(&self) -> Arc<String> {
        Arc::clone(&self.page.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn spawn(&self, work: impl FnOnce(Self) + Send + 'static) -> io::Result<()> {
        let server = self.clone();
        thread::Builder::new().stack_size(STACK_SIZE).spawn(|| work(server)).map(drop)
    }

    fn accept(&self, listener: &TcpListener) {
        let mut clients = VecDeque::<Weak<TcpStream>>::new();
        for client in listener.incoming() {
            let Ok(client) = client.map(Arc::new) else {
                // The process may be out of file descriptors for a while.
                thread::sleep(Duration::from_millis(100));
                continue;
            };
            clients.retain(|client| client.strong_count() > 0);
            clients.push_back(Arc::downgrade(&client));
            if clients.len() > MAX_CLIENTS
                && let Some(oldest) = clients.pop_front().and_then(|oldest| oldest.upgrade())
            {
                let _ = oldest.shutdown(Shutdown::Both);
            }
            // Whatever fails from here on concerns only this client.
            let _ = self.spawn(move |server| drop(server.answer(&client)));
        }
    }

    fn answer(&self, mut client: &TcpStream) -> io::Result<()> {
        client.set_read_timeout(Some(PATIENCE))?;
        client.set_write_timeout(Some(PATIENCE))?;
        let request = read_request(client)?;
        let request = request.as_ref().map(|(method, path)| (method.as_str(), path.as_str()));
        let page = self.page();
        let (status, body) = match request {
            Some(("GET" | "HEAD", "/metrics")) => ("200 OK", page.as_str()),
            Some(("GET" | "HEAD", _)) => ("404 Not Found", "The metrics are at /metrics.\n"),
            Some(_) => ("405 Method Not Allowed", ""),
            None => ("400 Bad Request", ""),
        };
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {}\r\nContent-Length: {}\r\n\
             Allow: GET, HEAD\r\nConnection: close\r\n\r\n",
            self.content_type,
            body.len()
        );
        client.write_all(head.as_bytes())?;
        client.write_all(if matches!(request, Some(("HEAD", _))) { b"" } else { body.as_bytes() })
    }
}

/// The method, and the path without its query. `None` for a request that is malformed or too long.
fn read_request(mut client: &TcpStream) -> io::Result<Option<(String, String)>> {
    let (mut buffer, mut len) = (vec![0; MAX_REQUEST_LEN], 0);
    while let more @ 1.. = client.read(&mut buffer[len..])? {
        len += more;
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&buffer[..len]) {
            Ok(httparse::Status::Complete(_)) => {
                let path = request.path.and_then(|path| path.split('?').next());
                return Ok(request.method.map(String::from).zip(path.map(String::from)));
            }
            Ok(httparse::Status::Partial) if len < MAX_REQUEST_LEN => {}
            _ => break,
        }
    }
    Ok(None)
}
