// A QuickFIX initiator. It prints each application message and each Reject, sent or received, and
// sends each line of its input, which is fields joined by |, starting with 35.
#include <iostream>
#include <mutex>
#include <sstream>

#include <quickfix/Application.h>
#include <quickfix/FileLog.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

static void say(const std::string& line) {
  static std::mutex mutex;
  std::lock_guard<std::mutex> lock(mutex);
  std::cout << line << std::endl;
}

struct Member : FIX::NullApplication {
  FIX::Dictionary settings;

  void onLogon(const FIX::SessionID&) override { say("logon"); }
  void onLogout(const FIX::SessionID&) override { say("logout"); }

  void toAdmin(FIX::Message& message, const FIX::SessionID&) override {
    const std::string type = message.getHeader().getField(35);
    if (type == "A") {
      message.setField(553, settings.getString("Username"));
      message.setField(554, settings.getString("Password"));
    }
    if (type == "3") say(message.toString());
  }

  void fromAdmin(const FIX::Message& message, const FIX::SessionID&) throw() override {
    if (message.getHeader().getField(35) == "3") say(message.toString());
  }

  void fromApp(const FIX::Message& message, const FIX::SessionID&) throw() override {
    say(message.toString());
  }
};

int main(int, char** arguments) {
  FIX::SessionSettings settings(arguments[1]);
  const FIX::SessionID session = *settings.getSessions().begin();
  Member member;
  member.settings = settings.get(session);
  const FIX::DataDictionary dictionary(member.settings.getString("DataDictionary"));
  FIX::FileStoreFactory store(settings);
  FIX::FileLogFactory log(settings);
  FIX::SocketInitiator initiator(member, store, settings, log);
  initiator.start();
  for (std::string line; std::getline(std::cin, line);) {
    for (char& character : line) character = character == '|' ? '\1' : character;
    FIX::Message message("8=FIX.4.4\0019=0\001" + line + "\00110=000\001", dictionary, false);
    FIX::Session::sendToTarget(message, session);
    say("sent");
  }
  initiator.stop();
}
