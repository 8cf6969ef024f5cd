INSERT INTO mdl_chat (id, course, name) VALUES (901, 2, 'Chat');
INSERT INTO mdl_course_modules (id, course, module, instance) SELECT 901, 2, id, 901 FROM mdl_modules WHERE name = 'chat';
INSERT INTO mdl_chat_users (chatid, sid) VALUES (901, 'abc');
INSERT INTO mdl_chat_messages (chatid, userid, issystem) VALUES (901, 3, 1), (901, 3, 0), (901, 4, 0), (901, 5, 0);
