//! The server's guards and limits, over loopback.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, RwLock};
use std::time::{Duration, Instant};

use colstore::{Disk, Lock, LockMode, Options, ReadAt, Storage, WriteFile, Writer};
use explorer::{Config, Listener, Server, Token};
use flow::synthetic::{self, Traffic};
use serde_json::Value;

const TOKEN: &str = "0123456789abcdef";

/// Counts the reads of an archive's segments, which wait while `gate` is locked.
#[derive(Clone)]
struct Watched {
    disk: Arc<dyn Storage>,
    reads: Arc<AtomicUsize>,
    gate: Arc<RwLock<()>>,
}

impl ReadAt for WatchedFile {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.watched.reads.fetch_add(1, Ordering::Relaxed);
        drop(self.watched.gate.read());
        self.file.read_at(offset, buffer)
    }
}

struct WatchedFile {
    file: Box<dyn ReadAt>,
    watched: Watched,
}

impl Storage for Watched {
    fn locate(&self, name: &str) -> PathBuf {
        self.disk.locate(name)
    }
    fn list(&self) -> io::Result<Vec<String>> {
        self.disk.list()
    }
    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        Ok(Box::new(WatchedFile { file: self.disk.open(name)?, watched: self.clone() }))
    }
    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        assert!(mode == LockMode::Shared || name == "asked.lock", "the server locked {name}");
        self.disk.lock(name, mode)
    }
    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>> {
        assert_eq!(name, "asked", "the server writes only its log of ranges");
        self.disk.create(name)
    }
    fn rename(&self, from: &str, _: &str) -> io::Result<()> {
        panic!("the server renamed {from}")
    }
    fn remove(&self, name: &str) -> io::Result<()> {
        assert_eq!(name, "asked");
        self.disk.remove(name)
    }
    fn sync(&self) -> io::Result<()> {
        panic!("the server synced")
    }
}

struct Site {
    server: Server,
    watched: Watched,
    folder: tempfile::TempDir,
}

struct Answer {
    status: u16,
    head: String,
    body: String,
}

impl Site {
    fn new(change: impl FnOnce(&mut Config)) -> Site {
        let folder = tempfile::tempdir().unwrap();
        let disk = Disk::open(folder.path());
        let options = Options::DEFAULT.with_segment_rows(3000);
        let mut writer = Writer::open(disk.clone(), options).unwrap();
        let traffic = Traffic::new(synthetic::Config { flows: 120_000, ..Default::default() });
        traffic.for_each(|batch| writer.append(&batch).unwrap());
        writer.finish().unwrap();

        let watched = Watched { disk, reads: Arc::default(), gate: Arc::default() };
        let mut config = Config::default();
        change(&mut config);
        let listener = Listener::bind("127.0.0.1:0".parse().unwrap(), config).unwrap();
        Site { server: listener.serve(Arc::new(watched.clone())).unwrap(), watched, folder }
    }

    fn send(&self, line: &str, headers: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.server.address()).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let request = format!("{line} HTTP/1.1\r\n{headers}\r\nConnection: close\r\n\r\n");
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    fn begin(&self, path: &str) -> TcpStream {
        self.send(&format!("GET {path}"), "Host: localhost")
    }

    fn get(&self, path: &str) -> Answer {
        answer(self.begin(path))
    }

    fn reads(&self) -> usize {
        self.watched.reads.load(Ordering::Relaxed)
    }

    /// Asks a question, and returns once it is stuck in its first read.
    fn stick(&self, path: &str) -> TcpStream {
        let (before, stream, began) = (self.reads(), self.begin(path), Instant::now());
        while self.reads() == before {
            assert!(began.elapsed() < Duration::from_secs(60), "the question never began");
            std::thread::sleep(Duration::from_millis(2));
        }
        stream
    }

    #[track_caller]
    fn refuses(&self, path: &str, status: u16, code: &str, message: &str) {
        let Answer { status: found, body, .. } = self.get(path);
        let problem: Value = serde_json::from_str(&body).unwrap();
        assert_eq!((found, problem["code"].as_str()), (status, Some(code)), "{path}: {body}");
        assert!(problem["message"].as_str().unwrap().contains(message), "{path}: {body}");
    }
}

fn answer(mut stream: TcpStream) -> Answer {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    Answer { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
}

#[test]
fn an_address_that_others_can_reach_needs_a_token() {
    for address in ["0.0.0.0:0", "[::]:0", "192.0.2.1:80"] {
        let refused = Listener::bind(address.parse().unwrap(), Config::default());
        assert!(matches!(refused, Err(explorer::Error::NeedsToken(_))), "{address}");
    }
    assert!(["short", "sixteen letters but spaces"].iter().all(|it| Token::new(it).is_err()));
}

#[test]
fn data_goes_only_to_our_names_our_page_and_bearers_of_the_token() {
    let site = Site::new(|config| {
        config.token = Token::new(TOKEN).ok();
        config.hosts = vec!["flows.example".to_owned()];
    });
    let bearer = format!("Authorization: Bearer {TOKEN}");
    for (line, headers, status) in [
        ("GET /api/overview", format!("Host: [::1]:80\r\n{bearer}"), 200),
        ("GET /api/overview", format!("Host: Flows.Example.:80\r\n{bearer}"), 200),
        ("GET /api/overview", format!("Host: localhost.example\r\n{bearer}"), 403),
        ("GET /api/overview", bearer.clone(), 403),
        (
            "GET /api/overview",
            format!("Host: localhost\r\nSec-Fetch-Site: cross-site\r\n{bearer}"),
            403,
        ),
        ("GET /api/overview", format!("Host: localhost\r\n{bearer}0"), 401),
        ("GET /api/overview", "Host: localhost".to_owned(), 401),
        ("GET /api/flows.csv?n=1", "Host: localhost".to_owned(), 401),
        ("GET //api/overview", "Host: localhost".to_owned(), 404),
        ("POST /api/overview", format!("Host: localhost\r\n{bearer}"), 405),
        ("GET /", "Host: 127.0.0.1\r\nSec-Fetch-Site: cross-site".to_owned(), 200),
        ("GET /", "Host: other.example".to_owned(), 403),
        ("GET /../Cargo.toml", "Host: localhost".to_owned(), 404),
    ] {
        let answer = answer(site.send(line, &headers));
        assert_eq!(answer.status, status, "{line} {headers}");
        assert!(answer.head.contains("content-security-policy: default-src 'none';"), "{line}");
    }
}

#[test]
fn every_route_of_the_description_answers_with_the_keys_that_it_names() {
    let site = Site::new(|_| ());
    let text = site.get("/api/openapi.json").body;
    let description: Value = serde_json::from_str(&text).unwrap();
    let schema = |reference: &str| description.pointer(reference.trim_start_matches('#'));
    let references = text.split("\"$ref\":\"").skip(1).map(|it| it.split('"').next().unwrap());
    assert_eq!(references.filter(|it| schema(it).is_none()).collect::<Vec<_>>(), [""; 0]);

    let paths = description["paths"].as_object().unwrap();
    assert_eq!(paths.len(), 22);
    for (path, route) in paths.iter().filter(|(path, _)| !path.contains('.')) {
        let needed = [
            ("/api/top", "?by=proto"),
            ("/api/bill", "?by=interface"),
            ("/api/nat", "?address=192.0.2.1&port=1&at=1"),
            ("/api/trial", "?when=bps%3E1T"),
            ("/api/trace", "?origin=10.0.0.1&depth=1"),
        ];
        let query = needed.iter().find(|(it, _)| it == path).map_or("", |(_, query)| query);
        let body: Value = serde_json::from_str(&site.get(&format!("{path}{query}")).body).unwrap();
        let named = &route["get"]["responses"]["200"]["content"]["application/json"]["schema"];
        let named = &schema(named["$ref"].as_str().unwrap()).unwrap()["properties"];
        let keys = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
        assert_eq!(keys(&body), keys(named), "{path}");
    }
}

#[test]
fn bad_parameters_and_those_past_a_limit_are_refused_by_name() {
    let site = Site::new(|_| ());
    for (path, message) in [
        ("series?filtr=any", "did you mean \"filter\""),
        ("series?from=noon", "from: "),
        ("series?from=18446744073709551615", "from: "),
        ("series?from=5&to=5", "to: "),
        ("series?tz=../../etc/passwd", "tz: "),
        ("series?buckets=1001", "buckets: "),
        ("series?by=ip", "by: "),
        ("series?by=src_tag_site", "--tags"),
        ("top", "by: "),
        ("top?by=proto&with=tos", "with: "),
        ("top?by=proto&order=tos:asc", "order: "),
        ("flows?fields=src_ipp", "did you mean \"src_ip\""),
        ("flows?order=x_nothing:asc", "no column"),
        ("flows?n=0", "n: "),
        ("raster?field=mac", "field: "),
        ("raster?field=dst_ip&byte=5", "byte: "),
        ("raster?low=9&high=8", "high: "),
        ("trace", "origin"),
    ] {
        site.refuses(&format!("/api/{path}"), 400, "bad_parameter", message);
    }
    site.refuses("/api/series?filter=@include+/etc/passwd", 400, "bad_filter", "@include");
    site.refuses("/api/series?filter=any)&filter=(any", 400, "bad_filter", ")");
    for path in [
        "flows?n=10001",
        "flows?offset=9950&n=51",
        "flows?offset=18446744073709551615",
        "flows.csv?fields=proto",
        "top?by=proto&by=tos&n=5001",
    ] {
        site.refuses(&format!("/api/{path}"), 422, "too_many_rows", "0");
    }
    for path in [
        "flows?offset=9950&n=50",
        "series?from=0&to=253370764800000",
        "series?to=1",
        "raster?from=253370764799999",
    ] {
        assert_eq!(site.get(&format!("/api/{path}")).status, 200, "{path}");
    }
}

#[test]
fn only_an_answer_that_is_itself_past_the_memory_limit_is_refused() {
    let site = Site::new(|config| config.memory = 100_000);
    let many_groups = "/api/top?by=src_ip,src_port&order=bps";
    assert_eq!(site.get(many_groups).status, 200);
    for path in ["top?by=src_ip,src_port&n=9000", "flows?n=9000", "trace?origin=10.1.0.10"] {
        site.refuses(&format!("/api/{path}"), 422, "too_much_memory", "narrow the filter");
    }
}

#[test]
fn work_ends_when_its_client_leaves() {
    const HEAVY: &str = "/api/top?by=src_ip,dst_ip&order=bps";
    let site = Site::new(|config| config.concurrency = 1);
    let reads_of = |path| {
        let before = site.reads();
        assert_eq!(site.get(path).status, 200);
        site.reads() - before
    };
    let (whole, light) = (reads_of(HEAVY), reads_of("/api/archive"));

    let (gate, before) = (site.watched.gate.write().unwrap(), site.reads());
    let client = site.stick(HEAVY);
    client.shutdown(std::net::Shutdown::Write).unwrap();
    assert_eq!((&client).read(&mut [0]).unwrap(), 0, "the server hangs up too");
    drop(gate);
    // There is one turn, so this answer comes after the end of the other.
    reads_of("/api/archive");
    let abandoned = site.reads() - before - light;
    assert!(abandoned < whole / 2, "{abandoned} of {whole} reads");
}

#[test]
fn a_question_past_its_time_is_refused_and_so_is_one_that_gets_no_turn() {
    let site = Site::new(|it| (it.concurrency, it.timeout) = (1, Duration::from_millis(200)));
    let _gate = site.watched.gate.write().unwrap();
    site.refuses("/api/series", 422, "too_slow", "longer than 200ms");
    site.refuses("/api/series", 429, "busy", "again");
    assert_eq!(site.get("/api/check?filter=any").status, 200);
}

#[test]
fn only_so_many_questions_wait_and_those_are_all_answered() {
    let site = Site::new(|it| (it.concurrency, it.timeout) = (1, Duration::from_secs(60)));
    let gate = site.watched.gate.write().unwrap();
    let mut clients = vec![site.stick("/api/overview")];
    clients.extend((0..9).map(|_| site.begin("/api/overview")));
    let (done, answers) = std::sync::mpsc::channel();
    for (client, done) in clients.into_iter().zip(std::iter::repeat(done)) {
        std::thread::spawn(move || done.send(answer(client).status));
    }
    assert_eq!(answers.recv(), Ok(429));
    drop(gate);
    assert_eq!(answers.iter().collect::<Vec<_>>(), [200; 9]);
}

#[test]
fn a_missing_segment_is_an_error_that_names_it() {
    let site = Site::new(|_| ());
    let name = colstore::Archive::open(site.watched.disk.clone()).unwrap().segments()[3].name();
    std::fs::remove_file(site.folder.path().join(&name)).unwrap();
    site.refuses("/api/series", 500, "failed", &name);
}
