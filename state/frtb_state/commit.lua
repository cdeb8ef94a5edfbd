#!lua
-- One batch, all or nothing. The first line makes a full Redis refuse the script before it starts.
-- A script is not rolled back on an error, so every check comes before the first write.
-- It returns the number of nets, or why it wrote nothing.
local head, changes, dead_letters, trades, nets, portfolios, quotes, moved = unpack(KEYS)
local commit, amounts = cjson.decode(ARGV[1]), ARGV[2]

local stored = redis.call('HMGET', head, 'epoch', 'commits')
local commits = tonumber(stored[2] or '0')
if stored[1] ~= commit.epoch then return 'fenced' end
if commits == tonumber(commit.number) then return redis.call('HLEN', nets) end -- sent twice
if commits + 1 ~= tonumber(commit.number) then return 'fenced' end
for _, trade_id in ipairs(commit.taken_as_new) do
  if redis.call('HEXISTS', trades, trade_id) == 1 then return 'not new' end
end

-- The sum of two integers of any size, as text. Lua's numbers are doubles, which hold 15 digits.
local function sum(...)
  local limbs = {} -- of 12 digits, the lowest first
  for _, text in ipairs({...}) do
    local minus, digits = string.match(text, '^(%-?)(%d+)$')
    for n = 1, math.ceil(#digits / 12) do
      limbs[n] = (limbs[n] or 0) + tonumber(minus .. string.sub(digits, -12 * n, 11 - 12 * n))
    end
  end
  local sign, carry, digits = 0, 0, ''
  for _, limb in ipairs(limbs) do
    if limb ~= 0 then sign = limb < 0 and -1 or 1 end
  end
  for _, limb in ipairs(limbs) do
    local total = sign * limb + carry
    carry = math.floor(total / 1e12)
    digits = string.format('%012.0f', math.abs(total - carry * 1e12)) .. digits
  end
  if sign == 0 then return '0' end
  return (sign < 0 and '-' or '') .. string.match((carry > 0 and '1' or '') .. digits, '^0*(.*)')
end

local function add_to_net(key, step)
  local net = redis.pcall('HINCRBY', nets, key, step)
  if type(net) == 'table' then -- past 64 bits
    local before = redis.call('HGET', nets, key) or '0'
    if not string.find(before, '^%-?%d+$') then return end -- damage stays, for a repair to find
    net = sum(before, step)
    redis.call('HSET', nets, key, net)
  end
  if net == 0 or net == '0' then redis.call('HDEL', nets, key) end
end

-- unpack() cannot take a whole batch.
local function put(hash, items)
  for first = 1, #items, 2000 do
    redis.call('HSET', hash, unpack(items, first, math.min(first + 1999, #items)))
  end
end

-- Reading and writing many nets at once costs a third less than HINCRBY on each.
local function add_to_nets(keys, steps)
  local sums, last = {}, 0
  for n, before in ipairs(redis.call('HMGET', nets, unpack(keys))) do
    local net = steps[n]
    if before then
      local fits = #before < 16 and #net < 16 and string.find(before, '^%-?%d+$')
      net = fits and string.format('%d', before + net)
    end
    if net and net ~= '0' then
      sums[last + 1], sums[last + 2], last = keys[n], net, last + 2
    else
      add_to_net(keys[n], steps[n])
    end
  end
  put(nets, sums)
end

redis.call('XADD', changes, 'MINID', commit.keep_from, commit.number .. '-0', 'amounts', amounts,
  unpack(commit.change))
local keys, steps, count = {}, {}, 0
for key, step in string.gmatch(amounts, '([^\30]+)\31([^\30]+)\30') do
  count = count + 1
  keys[count], steps[count] = key, step
  if count == 1000 then
    add_to_nets(keys, steps)
    keys, steps, count = {}, {}, 0
  end
end
if count > 0 then add_to_nets(keys, steps) end
put(head, commit.head)
put(trades, commit.trades)
put(portfolios, commit.portfolios)
put(quotes, commit.quotes)
put(moved, commit.moved)
for _, letter in ipairs(commit.dead_letters) do
  redis.call('XADD', dead_letters, '*', unpack(letter))
end
return redis.call('HLEN', nets)
