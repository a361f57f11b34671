local refresh = require("stoklaim.refresh")
local views = require("stoklaim.views")

---@type vim.lsp.Config
return {
  cmd = { "stoklaim-lsp", "--stdio" },
  filetypes = require("stoklaim.server").filetypes,
  root_markers = { ".git" },
  -- A lens stands at the end of its line, where a hint would repeat it. The user's `settings` win over this.
  init_options = { show = "lens" },
  capabilities = {
    workspace = { codeLens = { refreshSupport = true } },
    experimental = { stoklaim = { views = views.names } },
  },
  handlers = {
    ["workspace/codeLens/refresh"] = refresh.on_lenses_changed,
    ["workspace/inlayHint/refresh"] = refresh.on_hints_changed,
    ["stoklaim/show"] = views.on_show,
    ["stoklaim/changed"] = views.on_changed,
    ["stoklaim/moved"] = views.on_moved,
    ["stoklaim/status"] = require("stoklaim").on_status,
  },
}
