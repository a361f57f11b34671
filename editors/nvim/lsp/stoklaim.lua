local hints = require("stoklaim.hints")
local lenses = require("stoklaim.lenses")
local refresh = require("stoklaim.refresh")
local server = require("stoklaim.server")
local views = require("stoklaim.views")

---@type vim.lsp.Config
return {
  cmd = { "stoklaim-lsp", "--stdio" },
  filetypes = server.filetypes,
  root_dir = server.start_if_file,
  root_markers = { ".git" },
  -- A lens stands at the end of its line, where a hint would repeat it. The user's `settings` win over this.
  init_options = { show = "lens" },
  capabilities = {
    workspace = { codeLens = { refreshSupport = true } },
    experimental = { stoklaim = { views = views.names, results = true } },
  },
  handlers = {
    ["textDocument/inlayHint"] = hints.on_hints,
    ["workspace/codeLens/refresh"] = refresh.handler(lenses.refresh),
    ["workspace/inlayHint/refresh"] = refresh.handler(hints.refresh),
    ["stoklaim/results"] = refresh.on_results,
    ["stoklaim/show"] = views.on_show,
    ["stoklaim/changed"] = views.on_changed,
    ["stoklaim/moved"] = views.on_moved,
    ["stoklaim/status"] = require("stoklaim").on_status,
  },
}
