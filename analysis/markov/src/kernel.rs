//! Which of the processor's vector instructions the solvers use.

use std::sync::LazyLock;

/// The environment variable that forces a kernel.
const SWITCH: &str = "STOKLAIM_KERNEL";

/// A set of inner loops. Every kernel gives sound bounds, though their last digits may differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// Plain code, which the others are tested against.
    Portable,
    Neon,
    Avx2,
    Avx512,
}

static CHOSEN: LazyLock<Result<Kernel, String>> = LazyLock::new(|| {
    let forced = std::env::var_os(SWITCH).filter(|name| !name.is_empty());
    forced.map_or(Ok(Kernel::fastest()), |name| Kernel::named(&name.to_string_lossy()))
});

static CURRENT: LazyLock<Kernel> = LazyLock::new(|| Kernel::chosen().unwrap_or(Kernel::fastest()));

impl Kernel {
    pub fn name(self) -> &'static str {
        match self {
            Kernel::Portable => "portable",
            Kernel::Neon => "neon",
            Kernel::Avx2 => "avx2",
            Kernel::Avx512 => "avx512",
        }
    }

    /// Those that this processor can run, the fastest last.
    pub fn available() -> Vec<Kernel> {
        let mut kernels = vec![Kernel::Portable];
        if cfg!(all(target_arch = "aarch64", target_feature = "neon")) {
            kernels.push(Kernel::Neon);
        }
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            kernels.push(Kernel::Avx2);
            kernels.extend(is_x86_feature_detected!("avx512f").then_some(Kernel::Avx512));
        }
        kernels
    }

    /// The one that `STOKLAIM_KERNEL` names, or else the fastest. If that variable names none that
    /// is available, the solvers use the fastest, and this says what is wrong.
    pub fn chosen() -> Result<Kernel, String> {
        CHOSEN.clone()
    }

    #[inline]
    pub(crate) fn current() -> Kernel {
        *CURRENT
    }

    fn fastest() -> Kernel {
        Kernel::available().pop().unwrap_or(Kernel::Portable)
    }

    fn named(name: &str) -> Result<Kernel, String> {
        let available = Kernel::available();
        available.iter().copied().find(|kernel| kernel.name() == name).ok_or_else(|| {
            let names: Vec<&str> = available.iter().map(|kernel| kernel.name()).collect();
            format!("{SWITCH} is `{name}`, but this processor runs only {}", names.join(", "))
        })
    }
}

/// Runs `work` compiled for the vectors and the fused multiply-add of the current kernel. The
/// result is the same with each. Only code that is inlined into `work` gains.
#[inline]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[target_feature(enable = "avx2,fma")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the current kernel is one that the processor can run.
        match Kernel::current() {
            Kernel::Avx512 => return unsafe { with_avx512(work) },
            Kernel::Avx2 => return unsafe { with_avx2(work) },
            Kernel::Portable | Kernel::Neon => {}
        }
    }
    work()
}
