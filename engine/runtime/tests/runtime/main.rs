//! Threads, waking and the clock, as an agent sees them.

use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::process::ExitStatusExt;
use std::sync::mpsc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use uncross_ringbuf::ring;
use uncross_runtime::{Agent, Clock, Idle, Progress, Thread, Waker, allowed_cores};

struct Polled<F>(F);

impl<F: FnMut(u64) -> Progress + Send> Agent for Polled<F> {
    fn poll(&mut self, now_ns: u64) -> Progress {
        self.0(now_ns)
    }
}

/// Takes the tick away, so that a lost wake-up fails the test.
struct NoTick {
    ended: mpsc::Receiver<()>,
    parked: mpsc::Sender<()>,
}

impl Agent for NoTick {
    fn poll(&mut self, _: u64) -> Progress {
        if self.ended.try_recv().is_ok() { Progress::Finished } else { Progress::Idle }
    }

    fn park(&mut self, wake: BorrowedFd<'_>, _: Duration) -> bool {
        self.parked.send(()).unwrap();
        let mut fd = libc::pollfd { fd: wake.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: `fd` is one valid `pollfd`.
        assert_eq!(unsafe { libc::poll(&mut fd, 1, 60_000) }, 1, "a wake-up was lost");
        true
    }
}

#[test]
fn a_parked_thread_is_woken_for_every_piece_of_work() {
    let mut thread = Thread::new("echo", None, Some(Idle::Park)).unwrap();
    let ((ask, asked), (answer, answered)) = (mpsc::channel(), mpsc::channel());
    let ((end, ended), (parked, parks)) = (mpsc::channel(), mpsc::channel());
    thread.add(Polled(move |_| match asked.try_recv() {
        Ok(None) => Progress::Finished,
        Ok(Some(number)) => Progress::busy_if(answer.send(number).is_ok()),
        Err(_) => Progress::Idle,
    }));
    thread.add(NoTick { ended, parked });
    let waker = thread.waker();
    let running = thread.start(Clock::new()).unwrap();
    parks.recv().unwrap();
    for number in 0..500 {
        std::thread::sleep(Duration::from_micros(number % 100));
        ask.send(Some(number)).unwrap();
        waker.wake();
        assert_eq!(answered.recv(), Ok(number));
    }
    ask.send(None).unwrap();
    end.send(()).unwrap();
    waker.wake();
    running.join();
    assert!(parks.iter().count() <= 1_010, "a signal was not taken, so the thread did not sleep");
}

#[test]
fn a_parked_thread_sees_time_pass_by_itself() {
    let mut thread = Thread::new("timer", None, None).unwrap();
    assert_eq!(thread.idle(), Idle::Park);
    let (report, polls) = mpsc::channel();
    thread.add(Polled(move |now_ns| {
        report.send(now_ns).unwrap();
        if now_ns < 30_000_000 { Progress::Idle } else { Progress::Finished }
    }));
    thread.start(Clock::starting_at(0)).unwrap().join();
    let times: Vec<u64> = polls.iter().collect();
    assert!(times.is_sorted() && times.last() >= Some(&30_000_000));
}

/// Adds a source of numbers to one thread and their sink to another, or the same.
fn pipeline(threads: &mut [Thread], sum: mpsc::Sender<u32>) {
    let wakers: Vec<Waker> = threads.iter().map(Thread::waker).collect();
    let (source, sink) = (wakers[0].clone(), wakers[wakers.len() - 1].clone());
    let (mut producer, mut consumer) = ring(2);
    let (mut next, mut total) = (1, 0);
    threads[0].add(Polled(move |_| {
        let pushed = producer.push(next).is_ok();
        next += u32::from(pushed);
        sink.wake();
        if next > 100 { Progress::Finished } else { Progress::busy_if(pushed) }
    }));
    threads[wakers.len() - 1].add(Polled(move |_| match consumer.pop() {
        Some(number) => {
            total += number;
            source.wake();
            Progress::Busy
        }
        None if consumer.is_finished() => {
            sum.send(total).unwrap();
            Progress::Finished
        }
        None => Progress::Idle,
    }));
}

#[test]
fn a_finished_agent_closes_its_ring_and_the_next_drains_it() {
    for (count, idle) in [(1, Idle::Spin), (1, Idle::Park), (2, Idle::Park)] {
        let thread = |_| Thread::new("pipeline", None, Some(idle)).unwrap();
        let (mut threads, (report, sum)) =
            ((0..count).map(thread).collect::<Vec<_>>(), mpsc::channel());
        pipeline(&mut threads, report);
        let running: Vec<_> = threads.into_iter().map(|t| t.start(Clock::new()).unwrap()).collect();
        running.into_iter().for_each(|thread| thread.join());
        assert_eq!(sum.try_recv(), Ok(5_050));
    }
}

#[test]
fn a_thread_is_pinned_or_says_that_it_was_refused() {
    let allowed = allowed_cores();
    for core in [allowed[allowed.len() - 1], 1_023, usize::MAX] {
        let (mut thread, (report, cores)) =
            (Thread::new("a", Some(core), None).unwrap(), mpsc::channel());
        thread.add(Polled(move |_| {
            report.send(allowed_cores()).unwrap();
            Progress::Finished
        }));
        let refused = thread.start(Clock::new()).unwrap().refused_core();
        assert_eq!(
            cores.recv().unwrap(),
            if refused.is_some() { allowed.clone() } else { vec![core] }
        );
        assert!(allowed.contains(&core) || refused == Some(core));
    }
}

#[test]
fn a_panic_in_an_agent_ends_the_process() {
    const CHILD: &str = "UNCROSS_TEST_PANICKING_CHILD";
    if std::env::var_os(CHILD).is_some() {
        // SAFETY: it takes no pointer. It keeps the abort from leaving a core file.
        unsafe { libc::prctl(libc::PR_SET_DUMPABLE, 0) };
        let mut thread = Thread::new("faulty", None, None).unwrap();
        thread.add(Polled(|_| panic!("a planted fault")));
        let _running = thread.start(Clock::new()).unwrap();
        return std::thread::sleep(Duration::from_secs(60));
    }
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    child.args(["a_panic_in_an_agent_ends_the_process", "--nocapture"]).env(CHILD, "1");
    let output = child.output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGABRT));
    assert!(String::from_utf8_lossy(&output.stderr).contains("a planted fault"));
}

#[test]
fn the_clock_shows_the_hosts_time() {
    let host_s = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    assert!((Clock::new().now_ns() / 1_000_000_000).abs_diff(host_s) < 600);
}
