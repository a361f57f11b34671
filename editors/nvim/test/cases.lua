--- What a person does in Neovim, and what they then see.

---@class test.Case
---@field name string
---@field file string
---@field run? string the server's `run` setting
---@field show? string its `show` setting
---@field without_server? boolean
---@field steps fun(editor: test.Editor)

local RUN_LENS = ":lua vim.lsp.codelens.run()<CR>"
local CURSOR_LINE = "vim.fn.getline('.'):match('^%S+ %w+')"

---@type test.Case[]
return {
  {
    name = "the three headline mistakes are underlined",
    file = "mistakes.sk",
    steps = function(editor)
      editor:highlights([[out(\zsitem]], "DiagnosticUnderlineError")
      editor:highlights([[out(T)@self, \zstake]], "DiagnosticUnderlineWarn")
      for line, code in pairs({
        [4] = "unbound-variable",
        [5] = "duplicate-rate-name",
        [6] = "unguarded-recursion",
      }) do
        editor:type(line .. "G")
        editor:sees("mistakes.sk", line .. ",1")
        editor:type(
          ":lua vim.diagnostic.open_float({ prefix = function(found) return found.code .. ' ' end })<CR>"
        )
        editor:sees(code)
        -- While this window is open, the next would not open.
        editor:type("gg")
        editor:no_longer_sees(code)
      end
      editor:has("vim.diagnostic.get(0, { lnum = 5 })[1].severity", vim.diagnostic.severity.ERROR)
    end,
  },
  {
    name = "hover and go to definition",
    file = "first.sk",
    steps = function(editor)
      editor:attached()
      editor:find("send)")
      editor:type("K")
      editor:sees("0.25")
      editor:find("Server;$\\n\\n")
      editor:type("<C-]>")
      editor:has(CURSOR_LINE, "process Server")
    end,
  },
  {
    name = "a lens shows the probability, and an edit makes it stale",
    file = "virus.sk",
    run = "manual",
    steps = function(editor)
      editor:sees("assert contained", "Check")
      editor:find("assert contained")
      editor:type(RUN_LENS)
      editor:sees("assert contained", "✓ 0.0100528 ≤ 0.2")
      editor:sees_once("✓ 0.0100528")
      assert(not editor:screen():find("≤ 0.2 ·"), "the lens has more than the answer")
      editor:type(":%s/firewall = 10/firewall = 6/<CR>")
      editor:sees("assert contained", "▶ Check · stale, was ✓ 0.0100528 ≤ 0.2")
      editor:find("assert contained")
      editor:type(":StoklaimCheck<CR>")
      editor:sees("assert contained", "0.0670924 ≤ 0.2")
      editor:type(":StoklaimCheckFile<CR>")
      editor:sees("formula by_10 ", "0.0670924")
    end,
  },
  {
    name = "the probability follows an edit and a restart",
    file = "virus.sk",
    steps = function(editor)
      editor:sees("assert contained", "✓ 0.0100528")
      editor:type(":%s/firewall = 10/firewall = 1/<CR>")
      editor:sees("assert contained", "✗ 0.207647")
      editor:sees("formula by_10 ", "0.207647 · ↑ ×21")
      editor:no_longer_sees("✓ 0.0100528")
      editor:type(":StoklaimRestart<CR>u")
      editor:has("vim.tbl_map(function(client) return client.id end, vim.lsp.get_clients())", { 2 })
      editor:sees("assert contained", "✓ 0.0100528")
    end,
  },
  {
    name = "a half-typed formula leaves the other results and the views",
    file = "lamp.sk",
    steps = function(editor)
      editor:sees("net = ", "2 states · 2 transitions")
      editor:type(":StoklaimGraph<CR>")
      editor:sees("→ 1", "rate 1,")
      editor:type("<C-w>pGo<C-u>formula half = 1 +<Esc>")
      editor:has("#vim.diagnostic.get(0, { severity = 'ERROR' }) > 0", true)
      editor:draws("✓ 0.75 ≥ 0.7", "StoklaimPassed")
      editor:draws("0.632121", "StoklaimAnswer")
      editor:draws("→ 1", "Normal")
      editor:type(":%s/wear = 1/wear = 2/<CR>")
      editor:sees("formula darkness", "0.4 · ↑ 60%")
      editor:sees("→ 1", "rate 2,")
      editor:no_longer_sees("stale")
    end,
  },
  {
    name = "a result that depends on a mistake is stale and dim, in lens and hint",
    file = "lamp.sk",
    show = "both",
    steps = function(editor)
      editor:sees("formula fails_soon", "= 0.632121", "0.632121")
      editor:draws("0.632121", "StoklaimAnswer")
      editor:type(":%s/horizon = 1/horizon = oops/<CR>")
      editor:sees("formula fails_soon", "stale, was 0.632121", "stale, was 0.632121")
      editor:draws("0.632121", "StoklaimStale")
      editor:draws("✓ 0.75", "StoklaimPassed")
      editor:type("u")
      editor:no_longer_sees("stale")
      editor:draws("0.632121", "StoklaimAnswer")
    end,
  },
  {
    name = "a failed assert is red, and its quick fix shows why",
    file = "courier.sk",
    steps = function(editor)
      editor:draws("✗ 0.25", "StoklaimFailed")
      editor:type(":colorscheme habamax<CR>")
      editor:has("vim.g.colors_name", "habamax")
      local colour = "vim.api.nvim_get_hl(0, { name = '%s', link = false }).fg"
      editor:has(colour:format("StoklaimFailed") .. " == " .. colour:format("DiagnosticError"), true)
      editor:highlights("never_lost", "DiagnosticUnderlineError")
      editor:has("vim.diagnostic.get(0, { severity = 'ERROR' })[1].code", "failed-assert")
      editor:find("never_lost")
      editor:type("gra")
      editor:sees("1: Show why never_lost fails")
      editor:type("1<CR>")
      editor:sees("State after 2 steps")
      editor:type("q:%s/P<lt>=0 /P<lt>=0.5 /<CR>")
      editor:draws("✓ 0.25", "StoklaimPassed")
      editor:has("#vim.diagnostic.get(0, { severity = 'ERROR' })", 0)
    end,
  },
  {
    name = "a lens is drawn once for a user who turns lenses on",
    file = "lamp.sk",
    steps = function(editor)
      editor:sees("assert mostly_on", "✓ 0.75")
      editor:type(":lua (vim.lsp.codelens.enable or vim.lsp.codelens.refresh)()<CR>")
      editor:type(":%s/wear = 1/wear = 2/<CR>")
      editor:sees("assert mostly_on", "✗ 0.6")
      editor:sees_once("Step through")
    end,
  },
  {
    name = "completion goes on from what was typed",
    file = "first.sk",
    steps = function(editor)
      editor:attached()
      editor:type("Goprocess Both = Client | Ser<C-x><C-o>")
      editor:has("vim.fn.getline('.')", "process Both = Client | Server")
      editor:type(";<CR>process Other = Server | Cl<C-x><C-o>")
      editor:has("vim.fn.getline('.')", "process Other = Server | Client")
    end,
  },
  {
    name = "a diff or scratch copy of a model gets no server",
    file = "workshop.sk",
    steps = function(editor)
      editor:sees("formula jobs", "1.4455")
      local copy = ":vnew %s | call setline(1, readfile('workshop.sk')) | set filetype=stoklaim %s<CR>"
      editor:type(copy:format("fugitive:///repo/.git//0/workshop.sk", ""))
      editor:type(copy:format("old.sk", "buftype=nofile"))
      -- The server attaches in order, so it has passed over the copies once this file has results.
      editor:type(":tabedit lamp.sk<CR>")
      editor:sees("assert mostly_on", "✓ 0.75")
      local names = [[vim.fn.sort(vim.iter(vim.lsp.get_clients()):map(function(client)
        return vim.tbl_map(vim.fn.bufname, vim.tbl_keys(client.attached_buffers))
      end):flatten():totable())]]
      editor:has(names, { "lamp.sk", "workshop.sk" })
      editor:has("vim.diagnostic.get(nil, { severity = 'ERROR' })", {})
    end,
  },
  {
    name = "a sweep's table floats and follows the model",
    file = "virus.sk",
    steps = function(editor)
      editor:sees("assert contained", "✓ 0.0100528")
      editor:find("sweep spread")
      editor:type(":StoklaimCheck<CR>")
      editor:sees("│", "6", "10", "0.0670924", "│")
      editor:type("Y")
      editor:has([[vim.fn.getreg('"'):match('^firewall,t,') ~= nil]], true)
      editor:type("<C-w>p:%s/{1, 6, 10}/{1, 10}/<CR>")
      editor:no_longer_sees("0.0670924")
      editor:sees("│", "1", "10", "0.207647", "│")
      editor:type(":%s/{1, 10}/{1, 10/<CR>")
      editor:sees("│", "spread", "error")
      editor:draws("1         10  0.207647", "StoklaimStale")
      editor:type('<C-w>p"aY')
      editor:sees("There is no current table to copy")
      editor:has("vim.fn.getreg('a')", "")
      editor:type("<C-w>pu<C-w>p")
      editor:draws("1         10  0.207647", "Normal")
      editor:type("q")
      editor:no_longer_sees("copy as CSV")
    end,
  },
  {
    name = "the stepper takes, undoes and locates actions",
    file = "courier.sk",
    steps = function(editor)
      editor:attached()
      editor:type(":StoklaimStep<CR>")
      editor:sees("depot :: <PARCEL> | Courier")
      editor:type("<CR>")
      editor:sees("3", "0.75", "out(PARCEL)@home")
      editor:find("0.75")
      editor:type("<CR>")
      editor:sees("home :: <PARCEL>")
      editor:sees("the run ends here")
      editor:type("2u")
      editor:sees("Initial state")
      editor:type("<C-r>")
      editor:sees("State after 1 step")
      editor:type("r")
      editor:sees("State after 2 steps")
      editor:type("u")
      editor:sees("State after 1 step")
      editor:type("gd")
      editor:has(CURSOR_LINE, "process Travelling")
      editor:type("ggO// moved<Esc>")
      editor:sees("// moved")
      -- Nothing on the screen tells when the stepper has its new places, so the key is tried until it has.
      editor:has("vim.cmd('wincmd p | normal gd') and " .. CURSOR_LINE, "process Travelling")
      editor:type(":%s/deliver = 3/deliver = 9/<CR>")
      editor:sees("9", "0.9", "out(PARCEL)@home")
    end,
  },
  {
    name = "the stepper is dimmed by a mistake, and keeps its run",
    file = "courier.sk",
    steps = function(editor)
      editor:attached()
      editor:type(":StoklaimStep<CR>")
      editor:sees("Initial state")
      editor:type("2r")
      editor:sees("State after 2 steps")
      editor:type("u")
      editor:sees("State after 1 step")
      editor:type("<C-w>p:%s/pick).Travelling/pick).Q/<CR>")
      editor:sees("│", "error")
      editor:draws("State after 1 step", "StoklaimStale")
      editor:type("<C-w>pr")
      editor:sees("The stepper is out of date")
      -- A model in which the run is shorter must not cut it for good.
      editor:type("<C-w>p:%s/pick).Q/pick).nil/<CR>")
      editor:sees("the run ends here")
      editor:type(":%s/pick).nil/pick).Travelling/<CR>")
      editor:sees("3", "0.75", "out(PARCEL)@home")
      editor:draws("State after 1 step", "Title")
      editor:type("<C-w>p<C-r>")
      editor:sees("State after 2 steps")
    end,
  },
  {
    name = "a witness opens in the stepper",
    file = "courier.sk",
    steps = function(editor)
      editor:sees("assert never_lost", "✗")
      editor:find("assert never_lost")
      editor:type(":StoklaimWitness<CR>")
      editor:sees("State after 2 steps")
      editor:sees("│", 'depot :: <"<b>lost</b>">')
      editor:sees("│", "0.25")
    end,
  },
  {
    name = "the state graph is listed beside the model, and dimmed by a mistake",
    file = "courier.sk",
    steps = function(editor)
      editor:attached()
      editor:type(":StoklaimGraph<CR>")
      editor:sees("│", "depot: out(PARCEL)@home", "rate 3, probability 0.75")
      editor:sees("rate deliver = 3;")
      editor:type("<C-w>p:%s/deliver = 3/deliver = /<CR>")
      editor:sees("│", "error")
      editor:draws("rate 3, probability 0.75", "StoklaimStale")
      editor:type(":%s/deliver = /deliver = 9/<CR>")
      editor:draws("rate 9, probability 0.9", "Normal")
    end,
  },
  {
    name = "the rates are ranked, in a window and beside their declarations",
    file = "first.sk",
    steps = function(editor)
      editor:sees("0.8677")
      editor:find("formula replied")
      editor:type(":StoklaimSensitivity<CR>")
      editor:sees("│", "accept", "+0.0621%", "[0.06205")
      editor:sees("rate accept", "+0.0621%")
    end,
  },
  {
    name = "a running check shows, and can be cancelled",
    file = "endless.sk",
    run = "manual",
    steps = function(editor)
      editor:attached()
      editor:type(":set statusline=[%{v:lua.require'stoklaim'.status()}]<CR>G:StoklaimCheck<CR>")
      editor:sees("[forever")
      editor:sees("formula forever", "Cancel")
      editor:type(":StoklaimCancel<CR>")
      editor:no_longer_sees("[forever")
    end,
  },
  {
    name = "PEPA has highlighting, measures, navigation and diagnostics",
    file = "workshop.pepa",
    steps = function(editor)
      editor:attached()
      editor:highlights("infty", "pepaConstant")
      editor:highlights("plan", "pepaAction")
      editor:type(":StoklaimMeasures<CR>")
      editor:sees("│", "put", "1.4455")
      editor:type("<C-w>p:%s/think = 1.0/think = /<CR>")
      editor:sees("│", "error")
      editor:sees("│", "put", "1.4455")
      editor:draws("1.4455", "StoklaimStale")
      editor:type("u<C-w>p")
      editor:draws("1.4455", "Normal")
      editor:type("q")
      editor:find([[\.\zsUsing]])
      editor:type("<C-]>")
      editor:has("vim.fn.getline('.'):match('^%w+')", "Using")
      editor:type(":%s/use).Worker/use).Wroker/<CR>")
      editor:highlights("Wroker", "DiagnosticUnderlineError")
      editor:type("GoFull' = ('a b', 1).'99% full';<Esc>")
      editor:highlights([[a \zsb']], "pepaAction")
      editor:highlights([[99% \zsfull]], "pepaProcess")
      editor:type("GoGate = (pass, if Held <lt> 2 then 1 else 0).Gate;<Esc>")
      editor:highlights("then", "pepaKeyword")
    end,
  },
  {
    name = "a hidden file's results follow an edit to its import",
    file = "workshop.sk",
    show = "both",
    steps = function(editor)
      editor:sees("formula jobs", "1.4455", "1.4455")
      editor:type(":edit workshop.pepa<CR>:%s/think = 1.0/think = 2.0/<CR>")
      editor:sees("think = 2.0")
      editor:type(":buffer workshop.sk<CR>")
      editor:sees("formula jobs", "1.68947", "1.68947")
    end,
  },
  {
    name = "StoCCS and pKLAIM show their results",
    file = "clients.sk",
    steps = function(editor)
      editor:sees("formula replies", "1.77679")
      editor:type(":edit race.sk<CR>")
      editor:sees("formula equal_x ", "0.166667")
    end,
  },
  {
    name = "health and help",
    file = "first.sk",
    steps = function(editor)
      editor:attached()
      editor:type(":checkhealth stoklaim<CR>")
      editor:sees("OK", "stoklaim-lsp 0.")
      editor:sees("OK", "A server runs")
      editor:type(":silent! helptags ALL | help stoklaim-stepper<CR>")
      editor:sees("The stepper shows a state")
    end,
  },
  {
    name = "with no server there is advice, highlighting and indenting",
    file = "first.sk",
    without_server = true,
    steps = function(editor)
      editor:sees("stoklaim-lsp is not installed", "cargo install")
      editor:type("<Esc>")
      editor:highlights("P=?", "stoklaimLogic")
      editor:highlights("^process", "stoklaimDeclaration")
      editor:type("Goprocess P = sum k in 1..2 {<CR>busy(k)<CR>};<CR>rate r = 1;<Esc>gcc")
      editor:has("vim.fn.getline(12, 14)", { "  busy(k)", "};", "// rate r = 1;" })
      editor:type("Go<C-u>process Up = (kill(Job(1))@self & flush@self, erlang(2, 1) when P@self);<Esc>")
      for _, word in ipairs({ "kill", "flush", "when" }) do
        editor:highlights(word, "stoklaimKeyword")
      end
      editor:highlights("erlang", "stoklaimFunction")
    end,
  },
}
