//! Runs the real program in a folder of its own. Every process that it starts ends with the test.

use std::{
    fs,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{sleep, spawn},
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

/// Generous, since it only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(180);

pub fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        match found() {
            Some(found) => return found,
            None => assert!(start.elapsed() < PATIENCE, "waited in vain for {what}"),
        }
        sleep(Duration::from_millis(10));
    }
}

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_billhook");

/// The path of a file in the repository.
pub fn in_repository(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

pub struct Folder {
    place: tempfile::TempDir,
    program: PathBuf,
}

pub struct Process {
    child: Child,
    out: tempfile::NamedTempFile,
    log: tempfile::NamedTempFile,
}

pub struct Ended {
    pub code: Option<i32>,
    pub out: String,
    pub log: String,
}

impl Folder {
    pub fn new() -> Self {
        Self::for_program(PROGRAM)
    }

    pub fn for_program(program: impl Into<PathBuf>) -> Self {
        Self {
            place: tempfile::tempdir().unwrap(),
            program: program.into(),
        }
    }

    /// A folder with the instance `hard.mc`, whose tree under `--method volume` takes some seconds,
    /// and that instance's optimum by the semidefinite method.
    pub fn with_tree() -> (Self, Value) {
        let folder = Self::new();
        folder.run("generate weighted-graph --vertices 60 --density 0.3 --weights ones --seed 1 -o hard.mc");
        let optimum = folder.run("solve hard.mc --method sdp --json -").optimum();
        (folder, optimum)
    }

    /// A folder with the instance `endless.mc`, which no test could finish.
    pub fn with_endless() -> Self {
        let folder = Self::new();
        folder.run(
            "generate weighted-graph --vertices 150 --density 0.5 --weights ones -o endless.mc",
        );
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.place.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The address in the file `address`, once it is there.
    pub fn address(&self) -> String {
        wait_for("the address file", || {
            fs::read_to_string(self.path("address")).ok()
        })
        .trim()
        .to_owned()
    }

    pub fn start(&self, arguments: &str) -> Process {
        self.spawn(Command::new(&self.program).args(arguments.split_whitespace()))
    }

    /// Runs a line of Bash, with the program on the path.
    pub fn shell(&self, line: &str) -> Ended {
        self.start_shell(line).wait()
    }

    pub fn start_shell(&self, line: &str) -> Process {
        let path = format!(
            "{}:{}",
            self.program.parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        self.spawn(
            Command::new("bash")
                .args(["-e", "-o", "pipefail", "-c", line])
                .env("PATH", path),
        )
    }

    fn spawn(&self, command: &mut Command) -> Process {
        let [out, log] = [0; 2].map(|_| tempfile::NamedTempFile::new().unwrap());
        command
            .current_dir(&self.place)
            .env_remove("BILLHOOK_TOKEN");
        let child = command
            .stdin(Stdio::null())
            .stdout(out.reopen().unwrap())
            .stderr(log.reopen().unwrap())
            .spawn()
            .unwrap();
        Process { child, out, log }
    }

    pub fn run(&self, arguments: &str) -> Ended {
        self.start(arguments).wait()
    }

    /// A coordinator on a free port of loopback, with metrics on another.
    pub fn coordinator(&self, arguments: &str) -> Process {
        self.start(&format!("coordinator {arguments} --listen 127.0.0.1:0 --address-file address --metrics 0 --json -"))
    }

    pub fn worker(&self, arguments: &str) -> Process {
        self.start(&format!(
            "worker --address-file address --threads 1 {arguments}"
        ))
    }
}

impl Process {
    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// The ids of the processes that this one has started.
    pub fn children(&self) -> Vec<i32> {
        let parent = self.child.id().to_string();
        let ids = fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        ids.filter(|&id| status(id).is_some_and(|fields| fields[1] == parent))
            .collect()
    }

    /// The address that the log gives after `label`.
    pub fn address_of(&self, label: &str) -> String {
        wait_for(label, || {
            Some(
                self.log()
                    .split_once(&format!("{label} at http://"))?
                    .1
                    .split_once('/')?
                    .0
                    .to_owned(),
            )
        })
    }

    /// Asks for `path` on that address.
    pub fn request(&self, label: &str, path: &str) -> TcpStream {
        let address = self.address_of(label);
        let mut stream = TcpStream::connect(&address).expect("the run ended too soon");
        write!(stream, "GET {path} HTTP/1.0\r\nHost: {address}\r\n\r\n").unwrap();
        stream
    }

    /// The whole answer to such a request.
    pub fn fetch(&self, label: &str, path: &str) -> String {
        std::io::read_to_string(self.request(label, path)).unwrap()
    }

    /// Waits until a metric has reached `least`.
    pub fn reaches(&self, metric: &str, least: f64) {
        let value = |page: String| {
            page.lines().find_map(|line| {
                line.strip_prefix(&format!("billhook_{metric} "))?
                    .parse::<f64>()
                    .ok()
            })
        };
        wait_for(metric, || {
            value(self.fetch("Metrics", "/metrics")).filter(|&value| value >= least)
        });
    }

    pub fn wait(mut self) -> Ended {
        let code = wait_for("a process to end", || self.child.try_wait().unwrap()).code();
        Ended {
            code,
            out: fs::read_to_string(&self.out).unwrap(),
            log: self.log(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// The fields of a process's status from its state on.
fn status(id: i32) -> Option<Vec<String>> {
    let line = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    Some(
        line.rsplit_once(") ")?
            .1
            .split(' ')
            .map(str::to_owned)
            .collect(),
    )
}

pub fn is_running(id: i32) -> bool {
    status(id).is_some_and(|fields| fields[0] != "Z")
}

impl Ended {
    pub fn json(&self) -> Value {
        assert_eq!(self.code, Some(0), "{}", self.log);
        serde_json::from_str(&self.out).unwrap()
    }

    pub fn optimum(&self) -> Value {
        let result = self.json();
        assert_eq!(
            (&result["status"], &result["bound"]),
            (&"optimal".into(), &result["objective"]),
            "{}",
            self.log
        );
        result["objective"].clone()
    }

    pub fn assert_fails(&self, code: i32, message: &str) {
        assert!(
            self.code == Some(code) && self.log.contains(message),
            "{:?}: {}",
            self.code,
            self.log
        );
    }
}

/// Relays one connection to `target`. Once the flag is set it swallows everything, as a cut cable
/// would.
pub fn cable(target: String) -> (String, Arc<AtomicBool>) {
    let (listener, is_cut) = (
        TcpListener::bind("127.0.0.1:0").unwrap(),
        Arc::new(AtomicBool::new(false)),
    );
    let ends = (
        listener.local_addr().unwrap().to_string(),
        Arc::clone(&is_cut),
    );
    spawn(move || {
        let (near, far) = (
            listener.accept().unwrap().0,
            TcpStream::connect(target).unwrap(),
        );
        for (mut from, mut to) in [
            (near.try_clone().unwrap(), far.try_clone().unwrap()),
            (far, near),
        ] {
            let (is_cut, mut buffer) = (Arc::clone(&is_cut), [0; 1 << 16]);
            to.set_nodelay(true).unwrap();
            spawn(move || {
                while let Ok(count @ 1..) = from.read(&mut buffer) {
                    let _ = to.write_all(&buffer[..if is_cut.load(Relaxed) { 0 } else { count }]);
                }
            });
        }
    });
    ends
}
