-- Runs each case in an editor of its own, and saves its last screen. Started by `editors/test nvim`.
package.path = "test/?.lua;" .. package.path
local Editor = require("editor")

vim.o.columns, vim.o.lines = 220, 64
local passed, failed = 0, 0
for _, case in ipairs(require("cases")) do
  if case.name:find(vim.env.PATTERN or "") then
    local editor = Editor.open(case.file, case)
    local succeeded, failure = xpcall(case.steps, debug.traceback, editor)
    local screen = editor:screen()
    editor:close()
    vim.fn.writefile(
      vim.split(screen, "\n"),
      ("%s/%s.txt"):format(vim.env.OUTPUT, (case.name:gsub("%W+", "-")))
    )
    if succeeded then
      passed = passed + 1
      io.write(("ok    %s\n"):format(case.name))
    else
      failed = failed + 1
      io.write(("FAIL  %s\n%s\n%s\n"):format(case.name, failure, screen))
    end
    io.flush()
  end
end
io.write(("%d passed, %d failed\n"):format(passed, failed))
os.exit((failed == 0 and passed > 0) and 0 or 1)
