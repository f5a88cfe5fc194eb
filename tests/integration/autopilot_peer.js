// A stand-in autopilot for the tests of `talweg link`, on node-mavlink's codec.
//
// As ArduPilot it has that autopilot's habits: an upload overwrites the mission item by item while
// it is flown, it asks with MISSION_REQUEST, item 0 is home, and it keeps its old target until it is
// told otherwise. As PX4 it swaps whole missions and knows no partial lists. It flies straight lines.
//
// The argument is its settings as JSON. It takes orders on standard input and reports on standard
// output, one JSON object to a line.
import dgram from "node:dgram";
import net from "node:net";
import readline from "node:readline";
import tty from "node:tty";
import mavlink from "node-mavlink";

const { common, minimal, MavLinkPacketParser, MavLinkPacketSplitter, MavLinkProtocolV2 } = mavlink;
const REGISTRY = { ...minimal.REGISTRY, ...common.REGISTRY };
const TICK_S = 0.1;
const METRES_PER_DEG = 111195;
const [LOITER_FOREVER, LAND, TAKE_OFF, LAST_NAVIGATION, SPEED, SET_CURRENT] = [
  17, 21, 22, 95, 178, 224,
];
const [ACCEPTED, ERROR, UNSUPPORTED, NO_SPACE, OUT_OF_TURN, DENIED] = [0, 1, 3, 4, 13, 14];

const settings = { system: 1, loss: 0, ...JSON.parse(process.argv[2]) };
const px4 = Boolean(settings.px4);
const MODES = px4
  ? { auto: 0x04040000, manual: 0x00030000, home: 0x05040000 }
  : { auto: 3, manual: 5, home: 6 };
const key = settings.passphrase && mavlink.MavLinkPacketSignature.key(settings.passphrase);
const state = { ...settings.home, mode: "manual", armed: false, current: 0, speed: 5 };
let lists = [[], [], []]; // mission, fence and rally points
let [upload, target, velocity] = [null, null, [0, 0, 0]];
let [bootedMs, signedMs, sequence, seed] = [Date.now() - 10_000, 0, 0, settings.system];
let transmit = () => {};

const report = (event) => console.log(JSON.stringify(event));
const plain = (item) => [item.command, item.x, item.y, Math.round(item.z * 10) / 10];

function random() {
  seed = (seed * 48271) % 2147483647;
  return seed / 2147483647;
}

// Loses, repeats and delays packets, each as often as `loss` says.
function overRadio(deliver) {
  const copies = (random() >= settings.loss) + (random() < settings.loss);
  for (let i = 0; i < copies; i++) {
    if (random() < settings.loss) {
      setTimeout(deliver, 80 * random());
    } else {
      deliver();
    }
  }
}

function send(Message, fields) {
  const protocol = new MavLinkProtocolV2(settings.system, 1, key ? 1 : 0);
  const message = Object.assign(new Message(), { targetSystem: 254, targetComponent: 190 }, fields);
  let frame = protocol.serialize(message, sequence++ & 255);
  signedMs = Math.max(signedMs + 1, Date.now());
  frame = key ? protocol.sign(frame, 7, key, signedMs) : frame;
  overRadio(() => transmit(frame));
}

function acknowledge(type, missionType) {
  send(common.MissionAck, { type, missionType });
}

function request() {
  upload.askedMs = Date.now();
  send(px4 ? common.MissionRequestInt : common.MissionRequest, {
    seq: upload.next,
    missionType: upload.type,
  });
}

function load(index) {
  const mission = lists[0];
  for (; index < mission.length && mission[index].command > LAST_NAVIGATION; index++) {
    if (mission[index].command === SPEED && mission[index].param1 < 2) {
      state.speed = mission[index].param2;
    }
  }
  state.current = index;
  target = mission[index] ?? null;
  if (state.armed) {
    report({ heading_for: target && plain(target) });
  }
}

function finishUpload() {
  const { type, items } = upload;
  upload = null;
  lists[type] = items;
  if (px4 && type === 0) {
    load(
      Math.max(
        items.findIndex((item) => item.current),
        0,
      ),
    );
  }
  acknowledge(ACCEPTED, type);
}

function beginUpload(type, first, end, items) {
  upload = { type, next: first, end, items, silence: 0 };
  return first === end ? finishUpload() : request();
}

const HANDLERS = {
  MISSION_COUNT({ count, missionType }) {
    if (count > 655) {
      return acknowledge(NO_SPACE, missionType);
    }
    const inPlace = !px4 && missionType === 0;
    if (inPlace) {
      lists[0].splice(count);
    }
    return beginUpload(missionType, 0, count, inPlace ? lists[0] : []);
  },
  MISSION_WRITE_PARTIAL_LIST({ startIndex, endIndex }) {
    if (px4 || settings.no_partial_lists) {
      return acknowledge(UNSUPPORTED, 0);
    }
    return endIndex > lists[0].length || startIndex > endIndex
      ? acknowledge(ERROR, 0)
      : beginUpload(0, startIndex, endIndex + 1, lists[0]);
  },
  MISSION_ITEM_INT(item) {
    if (!upload || item.seq !== upload.next || item.missionType !== upload.type) {
      return acknowledge(upload ? OUT_OF_TURN : ERROR, item.missionType);
    }
    upload.silence = 0;
    const isHome = !px4 && upload.type === 0 && item.seq === 0;
    upload.items[item.seq] = isHome ? { ...item, x: 1, y: 2, z: 3 } : item;
    if (settings.corrupts && item.seq === 4) {
      item.x += 500;
    }
    if (!px4 && upload.type === 0 && lists[0][1]?.command === TAKE_OFF && !state.armed) {
      report({ would_launch: lists[0].slice(1).map(plain) });
    }
    return ++upload.next === upload.end ? finishUpload() : request();
  },
  MISSION_REQUEST_LIST({ missionType }) {
    return upload
      ? acknowledge(DENIED, missionType)
      : send(common.MissionCount, { count: lists[missionType].length, missionType });
  },
  MISSION_REQUEST_INT({ seq, missionType }) {
    const item = lists[missionType][seq];
    return upload || !item
      ? acknowledge(upload ? DENIED : OUT_OF_TURN, missionType)
      : send(common.MissionItemInt, { ...item, targetSystem: 254, targetComponent: 190 });
  },
  MISSION_SET_CURRENT: ({ seq }) => load(seq),
  COMMAND_LONG({ command, _param1, _param2 }) {
    if (command === SET_CURRENT && !px4) {
      load(_param1);
    } else if (command === SPEED) {
      state.speed = _param2;
    }
  },
};

function receive(packet) {
  if (key && !packet.signature?.matches(key)) {
    return report({ rejected: packet.header.msgid });
  }
  const Message = REGISTRY[packet.header.msgid];
  const message = packet.protocol.data(packet.payload, Message);
  if (message.targetSystem === settings.system) {
    report({ received: Message.MSG_NAME, command: message.command, value: message._param2 });
    overRadio(() => HANDLERS[Message.MSG_NAME]?.({ ...message }));
  }
  return null;
}

const isAirborne = () => state.armed && state.alt_m > settings.home.alt_m + 0.2;

function fly() {
  velocity = [0, 0, 0];
  if (!state.armed || state.mode !== "auto" || !target || target.x === 0) {
    return;
  }
  const eastPerDeg = METRES_PER_DEG * Math.cos((state.lat * Math.PI) / 180);
  const to = [
    (target.y / 1e7 - state.lon) * eastPerDeg,
    (target.x / 1e7 - state.lat) * METRES_PER_DEG,
    target.z - state.alt_m,
  ];
  const distance = Math.hypot(...to);
  const isColumn = target.command === TAKE_OFF || target.command === LAND;
  const speed = Math.min(isColumn ? 10 : state.speed, distance / TICK_S);
  velocity = to.map((part) => (part * speed) / (distance || 1));
  state.lon += (velocity[0] * TICK_S) / eastPerDeg;
  state.lat += (velocity[1] * TICK_S) / METRES_PER_DEG;
  state.alt_m += velocity[2] * TICK_S;
  if (distance < 0.1 && target.command === LAND) {
    state.armed = false;
  } else if (distance < 0.1 && target.command !== LOITER_FOREVER) {
    load(state.current + 1);
  }
}

function stream() {
  send(minimal.Heartbeat, {
    type: settings.wings ? 1 : 2,
    autopilot: px4 ? 12 : 3,
    baseMode: state.armed ? 129 : 1,
    customMode: MODES[state.mode],
  });
  send(common.Attitude, { roll: random(), yaw: random() });
  send(common.GlobalPositionInt, {
    timeBootMs: Date.now() - bootedMs,
    lat: Math.round(state.lat * 1e7),
    lon: Math.round(state.lon * 1e7),
    alt: Math.round(state.alt_m * 1e3),
    vx: Math.round(velocity[1] * 100),
    vy: Math.round(velocity[0] * 100),
    vz: Math.round(-velocity[2] * 100),
  });
  send(common.MissionCurrent, { seq: state.current, total: Math.max(lists[0].length - !px4, 0) });
  send(common.ExtendedSysState, { landedState: isAirborne() ? 2 : 1 });
  send(common.BatteryStatus, { batteryRemaining: 80, voltages: [], voltagesExt: [] });
  if (upload && ++upload.silence > 15) {
    upload = null;
  } else if (upload && Date.now() - upload.askedMs > 1000) {
    request();
  }
}

function obey(order) {
  Object.assign(settings, order.settings);
  state.mode = order.mode ?? state.mode;
  if (order.launch) {
    Object.assign(state, { armed: true, mode: "auto" });
    load(Math.max(state.current, !px4));
  }
  if (order.restart) {
    [lists, upload, bootedMs, state.current] = [[[], [], []], null, Date.now(), 0];
  }
  if (order.go_to !== undefined) {
    load(order.go_to);
  }
  if (order.move_last_item) {
    lists[0].at(-1).x += 1000;
  }
  const [mission, fence] = lists.map((list) => list.map(plain));
  report({ state: { ...state, mission: mission.slice(!px4), fence, order: order.number } });
}

const splitter = new MavLinkPacketSplitter();
splitter.pipe(new MavLinkPacketParser()).on("data", receive);

// A stream has noise between its frames, and breaks them anywhere.
function useStream(connection) {
  connection.on("data", (bytes) => splitter.write(bytes)).on("error", () => {});
  transmit = (frame) => {
    connection.write(Buffer.concat([Buffer.from(random() < 0.1 ? [0xfd, 3, 9] : []), frame]));
  };
}

if (settings.channel === "tcp") {
  const server = net.createServer((connection) => useStream(connection.setNoDelay()));
  server.listen(0, "127.0.0.1", () => report({ port: server.address().port }));
} else if (settings.channel === "serial") {
  useStream(new tty.ReadStream(settings.descriptor, { writable: true }));
  report({ port: 0 });
} else {
  // It sends to `port` if there is one, and otherwise to whoever spoke last.
  const socket = dgram.createSocket("udp4");
  let port = settings.port;
  socket.on("message", (bytes, from) => {
    port = settings.port ?? from.port;
    splitter.write(bytes);
  });
  transmit = (frame) => port && socket.send(frame, port, "127.0.0.1");
  socket.bind(0, "127.0.0.1", () => report({ port: socket.address().port }));
}
setInterval(fly, TICK_S * 1000);
setInterval(stream, 200);
readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => obey(JSON.parse(line)))
  .on("close", () => process.exit());
