//! `billhook worker`.

use std::time::Duration;

use billhook_certify::CertifiedMip;
use billhook_worker::{Address, Config, Threads};
use tokio::{signal::unix::SignalKind, sync::watch};

use super::{Invocation, access, arguments::Joining, cores, on_signals, system};
use crate::error::Error;

pub(super) async fn work(invocation: &Invocation, joining: Joining) -> Result<(), Error> {
    let (ask_to_leave, leave) = watch::channel(false);
    let ask_to_leave = move || _ = ask_to_leave.send(true);
    if joining.child {
        end_with_parent();
        // Ctrl-C reaches the whole process group, and the parent decides what follows.
        on_signals(&[SignalKind::interrupt()], || {})?;
    } else {
        on_signals(&[SignalKind::interrupt()], ask_to_leave.clone())?;
    }
    on_signals(&[SignalKind::terminate()], ask_to_leave)?;
    let config = Config {
        address: joining
            .address_file
            .map_or(Address::Fixed(joining.connect), Address::File),
        name: joining
            .name
            .unwrap_or_else(|| format!("{}:{}", access::host_name(), std::process::id())),
        token: access::token(joining.token_file.as_deref())?,
        tls: joining
            .tls_ca
            .map(|path| access::trust(&path, joining.tls_name.as_deref()))
            .transpose()?,
        memory: system::worker_memory(joining.local_workers),
        patience: Duration::try_from_secs_f64(joining.patience).unwrap_or(Duration::MAX),
        problems: [&invocation.problems[..], &[&CertifiedMip]].concat(),
    };
    let threads = Threads::new(joining.threads.unwrap_or_else(cores), joining.root_threads);
    billhook_worker::run(config, threads, leave.clone())
        .await
        .map_err(Error::failed)?;
    if joining.fail_if_interrupted && *leave.borrow() {
        return Err(Error::failed("interrupted before the search ended"));
    }
    Ok(())
}

/// The parent holds the other end of standard input, which closes however the parent ends.
fn end_with_parent() {
    // Linux can end even a stopped process. If it refuses, the pipe still serves.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::exit(1)
    });
}
