//! What the server's process has used, where the system says; zero elsewhere.

use crate::editor::Editor;

fn read(editor: &Editor, file: &str) -> Option<String> {
    let path = format!("/proc/{}/{file}", editor.process.id());
    cfg!(target_os = "linux").then(|| std::fs::read_to_string(path).unwrap())
}

pub fn processor_ticks(editor: &Editor) -> u64 {
    let Some(stat) = read(editor, "stat") else { return 0 };
    stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
}

pub fn peak_kilobytes(editor: &Editor) -> u64 {
    let Some(status) = read(editor, "status") else { return 0 };
    status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1).unwrap().parse().unwrap()
}
