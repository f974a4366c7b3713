-- Sends each request with a credential picked at random from a file, and checks every answer.
-- The file has a request on each line, with a tab for each line break.
-- Where the requests hold ########, each gets random digits there.
local requests, statuses, marker, turn, varies = {}, {}, "", nil, false
wrong = 0

function init(args)
  for line in io.lines(args[1]) do requests[#requests + 1] = line:gsub("\t", "\r\n") end
  for status in args[2]:gmatch("%d+") do statuses[tonumber(status)] = true end
  varies = requests[1]:find("########", 1, true)
  marker = args[3]
  turn = tonumber(args[5])
  math.randomseed(tonumber(args[4]))
end

function request()
  -- A warm-up goes through them in order instead.
  if turn then
    turn = turn + 1
    return requests[turn % #requests + 1]
  end
  local chosen = requests[math.random(#requests)]
  return varies and chosen:gsub("########", string.format("%08d", math.random(0, 99999999))) or chosen
end

function response(status, headers, body)
  if not statuses[status] or not (headers["Remote-User"] or body or ""):find(marker, 1, true) then wrong = wrong + 1 end
end

local thread
function setup(first) thread = first end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('\n{"requests":%d,"seconds":%f,"p99":%f,"wrong":%d,"errors":%d}\n',
    summary.requests, summary.duration / 1e6, latency:percentile(99) / 1000, thread:get("wrong"),
    errors.connect + errors.read + errors.write))
end
